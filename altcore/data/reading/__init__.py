"""Files as engineers have them: bytes to a table of cells, and the table to life data."""
