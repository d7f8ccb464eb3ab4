-- The log's entries that match a search and touch a span. A NULL parameter matches all.
-- An entry without an end counts at its start.
SELECT turbine, start_time, end_time, severity, code, message, category
FROM log_events
WHERE ($turbine IS NULL OR turbine = $turbine)
    AND ($start IS NULL OR start_time < $end AND (start_time >= $start OR end_time > $start))
    AND ($text IS NULL OR contains(lower(concat_ws(chr(10), message, code, category)), lower($text)))
    AND ($code IS NULL OR lower(code) = lower($code))
    AND ($severity IS NULL OR severity = $severity)
