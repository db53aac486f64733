"""Makes data: one test or a stack of them, simulated or expected, from a model and a design."""
