-- One turbine's days from $first to $last, or to its newest day where $last is NULL.
SELECT day, alarm, performance_ratio, wind_vs_neighbours
FROM daily_alarms
WHERE turbine = $turbine AND day BETWEEN $first AND coalesce(CAST($last AS DATE), day)
ORDER BY day
