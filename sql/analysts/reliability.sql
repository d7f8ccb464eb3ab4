-- Each turbine's failures in the last 365 days, and its mean time between failures (MTBF) and to repair (MTTR).
-- For those since a day: SET VARIABLE since = DATE '2015-06-01';
WITH period AS (SELECT coalesce(getvariable('since')::DATE, max(day) - 364) AS since FROM daily_energy),
uptime AS (
    SELECT turbine, min(day) AS first_day, max(day) AS last_day, sum(data_hours - stopped_hours) AS available_hours
    FROM daily_energy, period
    WHERE day >= since
    GROUP BY turbine
),
-- Stops that follow each other without a restart are one standstill.
parts AS (
    SELECT *, start_time IS DISTINCT FROM lag(end_time) OVER (PARTITION BY turbine ORDER BY start_time) AS is_first
    FROM outages
),
numbered AS (
    SELECT *, max(start_time) FILTER (is_first) OVER (PARTITION BY turbine ORDER BY start_time) AS began FROM parts
),
failed AS (
    SELECT
        turbine,
        NOT bool_or(category = 'forced_outage') AS is_unexplained,
        bool_and(end_time IS NOT NULL) AS has_ended,
        sum(hours) FILTER (category IN ('forced_outage', 'planned_corrective', 'unknown')) AS repair_hours
    FROM numbered, period
    WHERE began >= since AND state <> 'dismissed'
    GROUP BY turbine, began
    HAVING bool_or(category = 'forced_outage' OR (category = 'unknown' AND is_first))
)
SELECT
    turbine,
    first_day,
    last_day,
    available_hours,
    count(has_ended) AS failures,
    count(*) FILTER (is_unexplained) AS unexplained,
    count(*) FILTER (has_ended) AS repaired,
    available_hours / nullif(count(has_ended), 0) AS mtbf_hours,
    available_hours / nullif(failures - unexplained, 0) AS forced_mtbf_hours,
    avg(repair_hours) FILTER (has_ended) AS mttr_hours
FROM uptime LEFT JOIN failed USING (turbine)
GROUP BY turbine, first_day, last_day, available_hours
ORDER BY turbine;
