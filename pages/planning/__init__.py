"""Parts of the pages that plan the next test."""
