"""Results in words, tables, files and one HTML report."""
