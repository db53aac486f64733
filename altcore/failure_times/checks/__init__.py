"""Is the model right? Rankings, tests and residuals."""
