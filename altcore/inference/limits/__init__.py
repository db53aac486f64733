"""Confidence limits, by each method."""
