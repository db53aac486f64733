"""Larger pieces of pages, some shared between them."""
