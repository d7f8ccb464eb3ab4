-- Turbines with wind and power for under 80% of the farm's latest 30 days, or of their time in service if that is less.
WITH farm AS (
    SELECT max(timestamp) AS newest FROM raw_scada
),
turbines AS (
    SELECT
        turbine,
        sum(period_minutes) FILTER (
            timestamp > newest - INTERVAL 30 DAY AND wind_speed_ms IS NOT NULL AND power_kw IS NOT NULL
        ) AS minutes,
        least(date_diff('minute', min(timestamp), any_value(newest)) + 10, 30 * 1440) AS span
    FROM raw_scada CROSS JOIN farm
    ANTI JOIN (SELECT turbine AS name, day FROM daily_alarms WHERE no_data_reason = 'out_of_service') AS unserved
        ON name = turbine AND day = CAST(timestamp AS DATE)
    GROUP BY turbine
)
SELECT turbine, 100 * coalesce(minutes, 0) / span AS coverage_pct
FROM turbines
WHERE coverage_pct < 80
ORDER BY turbine
