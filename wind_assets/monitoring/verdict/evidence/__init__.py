"""The Bayesian filter that says, day by day, what state each turbine is likely to be in."""
