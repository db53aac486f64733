"""The fits that the analysis pages share, and the ways to show them."""
