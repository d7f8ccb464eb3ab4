"""`wind-assets study` runs every method on the same rows of one farm, scored by one protocol."""
