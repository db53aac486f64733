"""A test that runs for months: its earlier looks, how its answer moved, and the failures to come."""
