"""Power-curve models: I-splines, copula variational inference and its rivals."""
