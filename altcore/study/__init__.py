"""A study: the data and every setting, as plain versioned data."""
