-- The rows from $start to $stop in which $turbine made more than $least_kw outside its time in service.
SELECT count(*) AS rows, min(timestamp) AS first, max(timestamp) AS last
FROM raw_scada
WHERE turbine = $turbine AND power_kw > $least_kw AND timestamp >= $start AND timestamp < $stop
  AND (timestamp < $service_start OR timestamp >= $service_end)
