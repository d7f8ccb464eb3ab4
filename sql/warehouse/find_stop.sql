-- The stop with the id $name, or else the one of $turbine that holds $time or begins within an hour of it.
SELECT outage_id, turbine, start_time
FROM outages
WHERE outage_id = $name OR (
    turbine = $turbine
    AND CAST($time AS TIMESTAMP) >= start_time - INTERVAL 1 HOUR
    AND CAST($time AS TIMESTAMP) < coalesce(end_time, 'infinity')
)
ORDER BY outage_id <> $name, start_time
LIMIT 1
