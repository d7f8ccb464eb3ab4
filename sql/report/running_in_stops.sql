-- Each turbine's hours from $start to $stop in which it made more than its $least_kw within a logged stop.
WITH logged AS (
    SELECT
        turbine,
        power_kw,
        period_minutes,
        -- A stop takes only a part of its first and its last row.
        lead(timestamp) OVER rows_of - lag(timestamp) OVER rows_of = to_minutes(2 * period_minutes) AS is_inside
    FROM raw_scada
    WHERE logged_state = 'stopped' AND timestamp >= $start AND timestamp < $stop
    WINDOW rows_of AS (PARTITION BY turbine ORDER BY timestamp)
)
SELECT turbine, sum(period_minutes) / 60 AS hours
FROM logged JOIN (SELECT unnest($turbines) AS turbine, unnest($least_kw) AS least_kw) USING (turbine)
WHERE is_inside AND power_kw > least_kw
GROUP BY turbine
