-- The worst turbines this month: most energy lost first, then lowest performance.
-- "This month" is the newest in the warehouse. For another: SET VARIABLE month = DATE '2015-06-01';
SELECT
    turbine,
    date_trunc('month', day)::DATE AS month,
    round(sum(lost_energy_mwh), 1) AS lost_energy_mwh,
    count(*) FILTER (alarm) AS alarm_days,
    -- Days without a verdict say nothing about health, so they are counted and not averaged.
    round(100 * avg(performance_ratio) FILTER (status IN ('ok', 'alarm')), 1) AS performance_pct,
    count(*) FILTER (status = 'no_data') AS days_without_verdict
FROM daily_alarms
WHERE date_trunc('month', day) = date_trunc('month', coalesce(getvariable('month')::DATE, (SELECT max(day) FROM daily_alarms)))
GROUP BY ALL
ORDER BY lost_energy_mwh DESC, performance_pct NULLS LAST, turbine;
