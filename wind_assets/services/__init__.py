"""What a user can do or ask, for the command line and Dagster alike.

A service takes a farm's folder and plain values, does every check, raises `WindAssetsError`, and returns a
record. It never prints.
"""
