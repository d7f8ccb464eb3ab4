-- Every stop, with its exact times, which an allocation by its id takes, and who gave it its category.
SELECT
    outage_id,
    outages.turbine,
    exact.start,
    exact.end,
    outages.end_time IS NULL AS is_open,
    hours,
    lost_energy_mwh AS mwh,
    category,
    message,
    decided_by,
    outages.start_time AS rows_start,
    outages.end_time AS rows_end,
    allocation_ids
FROM outages JOIN (
    SELECT
        outage_id,
        min(start_time) AS start,
        max(end_time) AS "end",
        arg_min(decided_by, start_time) AS decided_by,
        coalesce(list(DISTINCT allocation_id) FILTER (allocation_id IS NOT NULL), []) AS allocation_ids
    FROM ledger WHERE outage_id IS NOT NULL GROUP BY outage_id
) AS exact USING (outage_id)
ORDER BY exact.start, outages.turbine
