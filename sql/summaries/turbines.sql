-- Each turbine's first and last row, its latest verdict, and its median performance over its last 7 days.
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
        max(daily_alarms.day) FILTER (daily_alarms.status IN ('ok', 'alarm')) AS last_judged,
        count(*) FILTER (daily_alarms.alarm) AS alarm_days
    FROM daily_alarms JOIN newest USING (turbine)
    GROUP BY turbine
),
-- A healthy week's median lies within `scatter` of 1 in 9 weeks of 10. A median of n days has pi / 2n times the
-- variance of a day's noise, and all of the drift's.
week AS (
    SELECT
        turbine,
        median(performance_ratio) AS performance_7_days,
        1.645 * sqrt(
            median(performance_drift_sd) ** 2 + pi() / 2 * median(performance_noise_sd) ** 2 / count(performance_ratio)
        ) AS scatter
    FROM daily_alarms JOIN newest USING (turbine)
    WHERE daily_alarms.day > newest.day - 7
    GROUP BY turbine
)
SELECT
    * EXCLUDE (scatter),
    no_data_reason IS NOT DISTINCT FROM 'curtailed' AS is_curtailed,
    -- An alarm rests on more than the week's median, which a cap on a few days hardly moves.
    CASE WHEN scatter IS NOT NULL THEN abs(performance_7_days - 1) <= scatter AND NOT alarm END AS performance_within_scatter
FROM spans LEFT JOIN newest USING (turbine) LEFT JOIN history USING (turbine) LEFT JOIN week USING (turbine)
ORDER BY turbine
