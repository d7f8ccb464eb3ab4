-- The allocations that met a stop or a cap, the farm's turbines, and its newest day.
SELECT list_distinct(flatten(list(allocations))), list(DISTINCT turbine), max(day) FROM daily_energy
