"""Priors, Laplace's method and MCMC."""
