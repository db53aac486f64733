"""A model and a test in, data out."""
