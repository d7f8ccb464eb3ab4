"""These plain functions over arrays say why a turbine lost power, and whether work on it helped."""
