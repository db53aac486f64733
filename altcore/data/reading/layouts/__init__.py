"""The ways in which a table may be laid out, each brought to one row a life."""
