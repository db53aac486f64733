"""Parts of the Data page: getting a file in, and correcting how it was read."""
