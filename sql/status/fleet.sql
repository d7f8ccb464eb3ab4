-- Each turbine on its newest day.
WITH newest AS (
    SELECT turbine, day, status, alarm, klf_alarm, cause, note
    FROM daily_alarms
    QUALIFY day = max(day) OVER (PARTITION BY turbine)
),
history AS (
    SELECT
        turbine,
        median(performance_ratio) FILTER (daily_alarms.day > newest.day - 7) AS performance_7_days,
        count(*) FILTER (daily_alarms.alarm) AS alarm_days
    FROM daily_alarms JOIN newest USING (turbine)
    GROUP BY turbine
),
data AS (
    SELECT turbine, max(timestamp) AS last_data FROM raw_scada GROUP BY turbine
)
SELECT * FROM data LEFT JOIN newest USING (turbine) LEFT JOIN history USING (turbine)
ORDER BY turbine
