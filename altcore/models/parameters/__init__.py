"""The coordinates in which a model is fitted, and the names that its parameters go by."""
