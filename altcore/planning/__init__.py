"""Information, plan search, stopping times and demonstration tests."""
