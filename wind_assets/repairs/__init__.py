"""This module says why a turbine lost power, and whether work on it helped. Plain functions over arrays."""
