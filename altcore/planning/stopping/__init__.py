"""When to stop a test, by the expected posterior variance of a percentile."""
