"""Warnings that follow from a model and its fitted values, whatever kind of test gave them."""
