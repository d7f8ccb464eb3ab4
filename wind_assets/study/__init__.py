"""`wind-assets study`: every method on the same rows of one farm, scored by one protocol."""
