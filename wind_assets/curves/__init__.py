"""This package holds power-curve models: I-splines, copula variational inference and its rivals."""
