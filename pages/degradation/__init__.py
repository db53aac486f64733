"""The parts of the pages that are for measurements."""
