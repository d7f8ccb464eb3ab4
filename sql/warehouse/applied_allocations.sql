-- The allocations that met a stop or a cap, the farm's turbines, and the end of its ledger.
SELECT list(DISTINCT allocation_id), list(DISTINCT turbine), max(end_time) FROM ledger
