-- The ledger before and after a change of allocations: `changed` has each side's own spans, and both share the rows of
-- `summed`. The result is as `ledger_extents.sql` for each side, with the allocations that decide anything.
CREATE TEMP VIEW sides AS
FROM changed
UNION ALL BY NAME
SELECT *, unnest(['before', 'after']) AS side FROM summed WHERE turbine IS NOT NULL;

SELECT
    side, turbine, min(coalesce(first_day, local_day)) AS first_day, max(local_day) AS last_day,
    max(end_time) AS end_time, list(DISTINCT allocation_id) AS allocation_ids
FROM sides
GROUP BY ALL
