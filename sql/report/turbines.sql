-- Each turbine: the span of its rows, its latest verdict, and its median performance over the last $days days.
WITH spans AS (
    SELECT
        turbine,
        min(timestamp) AS first_row,
        max(timestamp) AS last_row,
        max(timestamp) FILTER (power_kw IS NOT NULL AND wind_speed_ms IS NOT NULL) AS newest_data
    FROM raw_scada
    GROUP BY turbine
),
verdicts AS (
    SELECT
        turbine,
        max(day) AS day,
        arg_max(status, day) AS status,
        arg_max_null(note, day) AS note,
        arg_max_null(no_data_reason, day) = 'curtailed' AS is_curtailed,
        max(day) FILTER (status IN ('ok', 'alarm')) AS last_judged,
        median(performance_ratio) FILTER (
            day > (SELECT max(day) FROM daily_alarms) - CAST($days AS INTEGER)
        ) AS performance_ratio
    FROM daily_alarms
    GROUP BY turbine
)
SELECT turbine AS name, spans.* EXCLUDE (turbine), verdicts.* EXCLUDE (turbine) REPLACE (is_curtailed IS TRUE AS is_curtailed)
FROM spans LEFT JOIN verdicts USING (turbine)
