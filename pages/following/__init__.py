"""The parts of the page that follows a running test."""
