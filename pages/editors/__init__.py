"""Editors for what the user states of a product: its model, use, priors and requirement."""
