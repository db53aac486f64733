"""Estimation, intervals and model checks."""
