"""Ready-made studies, example products and templates."""
