"""Degradation as a kind of test: life is the time at which a measured value passes a threshold."""
