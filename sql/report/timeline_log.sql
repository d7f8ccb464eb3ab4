-- The twelve log entries of $turbines that began nearest to $start, from an hour before it to $end.
FROM (
    SELECT turbine, start_time, severity, code, message
    FROM log_events
    WHERE turbine IN (SELECT unnest($turbines)) AND start_time BETWEEN $start - INTERVAL 1 HOUR AND $end
    ORDER BY abs(epoch(start_time - $start)), turbine, code, message
    LIMIT 12
)
ORDER BY start_time, turbine, code, message
