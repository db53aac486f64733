"""Judges methods: fits many simulated tests, and tallies how near the estimates came and how often limits held."""
