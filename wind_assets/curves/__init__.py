"""The paper's power curve is a sum of I-splines, fitted by copula variational inference along a chain."""
