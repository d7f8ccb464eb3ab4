-- Each turbine's hours of unexplained stops from $start until $stop that lie before its log's first entry or after its last.
-- A log that comes within a day of an end of that time covers it.
WITH spans AS (FROM ledger WHERE start_time >= $start AND start_time < $stop),
covered AS (SELECT turbine, min(start_time) AS since, max(end_time) AS until FROM spans GROUP BY turbine),
logs AS (SELECT turbine, min(start_time) AS first_entry, max(start_time) AS last_entry FROM log_events GROUP BY turbine)
SELECT
    turbine,
    CASE
        WHEN first_entry IS NULL THEN 'absent'
        WHEN end_time <= first_entry AND first_entry > since + INTERVAL 1 DAY THEN 'begins'
        WHEN start_time >= last_entry AND last_entry < until - INTERVAL 1 DAY THEN 'ends'
    END AS edge,
    if(edge = 'begins', first_entry, last_entry) AS entry_time,
    sum(epoch(end_time - start_time)) / 3600 AS hours
FROM spans JOIN covered USING (turbine) LEFT JOIN logs USING (turbine)
WHERE state = 'stopped' AND category = 'unknown' AND decided_by = 'rows' AND edge IS NOT NULL
GROUP BY ALL
ORDER BY entry_time, edge
