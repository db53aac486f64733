"""Distributions, relations and the likelihood."""
