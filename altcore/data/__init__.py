"""Life data, stress profiles, censoring schemes and reading files."""
