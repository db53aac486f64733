"""Analyse and plan accelerated life tests."""
