"""The paper's power curve: a sum of I-splines, fitted by copula variational inference (CVI) along a chain."""
