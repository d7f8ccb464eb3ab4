-- The journal's entries on $ids, and its allocations over the time of $stops, with any withdrawals.
-- $stops is a JSON list of rows of `outages`.
WITH stops AS (
    SELECT unnest(from_json($stops, '[{"turbine": "VARCHAR", "start_time": "TIMESTAMP", "end_time": "TIMESTAMP"}]'), max_depth := 2)
)
FROM journal
WHERE list_contains(CAST($ids AS VARCHAR[]), incident_id) OR incident_id IN (
    SELECT incident_id
    FROM journal AS allocations, stops
    WHERE allocations.start_time < coalesce(stops.end_time, 'infinity') AND stops.start_time < allocations.end_time
      AND (allocations.turbine IS NULL OR contains(', ' || allocations.turbine || ', ', ', ' || stops.turbine || ', '))
)
ORDER BY entry
