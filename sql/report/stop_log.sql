-- A turbine's log entries that stood at any time from $start to $stop. One without an end counts only at its start.
SELECT start_time, end_time, severity, code, message, category
FROM log_events
WHERE turbine = $turbine AND start_time < $stop AND (end_time > $start OR start_time >= $start)
ORDER BY start_time, severity DESC, code, message
