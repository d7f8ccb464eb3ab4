-- Turbines with wind and power for under 80% of the farm's latest 30 days, or of their time in service if that is less.
-- Only those days' rows are read. Unlike max(), the ordering finds the newest without reading the others.
WITH latest AS (
    SELECT timestamp - INTERVAL 30 DAY AS since, timestamp AS newest FROM raw_scada ORDER BY timestamp DESC LIMIT 1
),
recent AS (
    SELECT
        turbine,
        sum(period_minutes) FILTER (wind_speed_ms IS NOT NULL AND power_kw IS NOT NULL) AS minutes,
        min(timestamp) AS first_row
    FROM (FROM raw_scada WHERE timestamp > (SELECT since FROM latest))
    ANTI JOIN (SELECT turbine AS name, day FROM daily_alarms WHERE no_data_reason = 'out_of_service') AS unserved
        ON name = turbine AND day = CAST(timestamp AS DATE)
    GROUP BY turbine
),
served_before AS (
    SELECT turbine, min(day) AS first_day
    FROM daily_alarms
    WHERE no_data_reason IS DISTINCT FROM 'out_of_service' AND day < (SELECT CAST(since AS DATE) FROM latest)
    GROUP BY turbine
)
SELECT
    turbine,
    100 * coalesce(minutes, 0) / least(date_diff('minute', coalesce(first_day, first_row), newest) + 10, 30 * 1440)
        AS coverage_pct
FROM recent FULL JOIN served_before USING (turbine) CROSS JOIN latest
WHERE coverage_pct < 80
ORDER BY turbine
