"""What one column's header and cells mean."""
