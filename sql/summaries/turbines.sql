-- Each turbine's first and last row, its latest verdict, and its median performance over 7 days: over its own
-- last ones, and over the farm's.
WITH spans AS (
    SELECT
        turbine,
        min(timestamp) AS first_row,
        max(timestamp) AS last_row,
        max(timestamp) FILTER (power_kw IS NOT NULL AND wind_speed_ms IS NOT NULL) AS newest_data
    FROM raw_scada
    GROUP BY turbine
),
newest AS (
    SELECT turbine, day, status, alarm, klf_alarm, cause, note, no_data_reason
    FROM daily_alarms
    QUALIFY day = max(day) OVER (PARTITION BY turbine)
),
history AS (
    SELECT
        turbine,
        median(performance_ratio) FILTER (daily_alarms.day > newest.day - 7) AS performance_7_days,
        median(performance_ratio) FILTER (daily_alarms.day > (SELECT max(day) FROM newest) - 7) AS performance_ratio,
        max(daily_alarms.day) FILTER (daily_alarms.status IN ('ok', 'alarm')) AS last_judged,
        count(*) FILTER (daily_alarms.alarm) AS alarm_days
    FROM daily_alarms JOIN newest USING (turbine)
    GROUP BY turbine
)
SELECT *, no_data_reason IS NOT DISTINCT FROM 'curtailed' AS is_curtailed
FROM spans LEFT JOIN newest USING (turbine) LEFT JOIN history USING (turbine)
ORDER BY turbine
