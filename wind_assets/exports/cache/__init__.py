"""The cache of parsed files, so that each export is read once and each turbine-month merged once."""
