-- The ledger's ends, its turbines, and the allocations that met a stop or a cap.
SELECT
    min(start_time) AS start_time,
    max(end_time) AS end_time,
    min(local_day) AS first_day,
    max(local_day) AS last_day,
    coalesce(list(DISTINCT turbine ORDER BY turbine), []) AS turbines,
    coalesce(list(DISTINCT allocation_id ORDER BY allocation_id) FILTER (allocation_id IS NOT NULL), []) AS allocations
FROM ledger
