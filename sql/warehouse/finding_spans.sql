-- Each finding with its topic and its latest day so far: what the journal knows it by.
SELECT
    *,
    concat_ws(' ', kind, component) AS topic,
    greatest(start_day, coalesce(end_day, (SELECT max(day) FROM daily_alarms))) AS last_day
FROM findings
ORDER BY turbine, start_day, kind, component, found_day
