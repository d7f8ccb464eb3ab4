-- Each run of the KLF chart's alarm days, with those columns of `incidents` that the chart can fill.
-- As there, runs with at most three weeks between them are one event.
WITH days AS (
    SELECT
        turbine,
        day,
        klf,
        klf_alarm,
        max(day) OVER (PARTITION BY turbine) AS newest_day,
        count(*) FILTER (klf_alarm IS NOT true) OVER (PARTITION BY turbine ORDER BY day) AS run
    FROM daily_alarms
),
runs AS (
    SELECT turbine, min(day) AS first_alarm, max(day) AS last_day, max(newest_day) AS newest_day, arg_max(klf, day) AS klf
    FROM days
    WHERE klf_alarm
    GROUP BY turbine, run
),
pauses AS (
    SELECT *, coalesce(first_alarm > CAST($pause_days AS INTEGER) + lag(last_day) OVER own, true) AS begins_event
    FROM runs
    WINDOW own AS (PARTITION BY turbine ORDER BY first_alarm)
)
SELECT
    turbine,
    first_alarm AS onset,
    first_alarm,
    first_alarm AS confirmed_day,
    CASE WHEN last_day < newest_day THEN last_day END AS end_day,
    klf,
    'klf' AS cause,
    'K' || left(md5(max(first_alarm) FILTER (begins_event) OVER own || ' ' || turbine), 6) AS event_id,
    'new' AS state
FROM pauses
WINDOW own AS (PARTITION BY turbine ORDER BY first_alarm)
ORDER BY turbine, first_alarm
