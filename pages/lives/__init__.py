"""The parts of the pages that only a test of failure times has."""
