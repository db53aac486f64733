"""The first kind of test: units that failed or survived. `kind` lists what it offers to a fit."""
