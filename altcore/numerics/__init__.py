"""Derivatives, tails, quadrature and Newton's method. Nothing here knows of life tests."""
