"""What is learnt from a reference period: each turbine's curve, its place in the farm, and its scatter."""
