"""Test plans, stopping times and simulations, in words and tables."""
