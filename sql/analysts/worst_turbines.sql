-- The worst turbines this month: most energy lost on confirmed incidents' days first, then lowest performance.
-- "This month" is the newest in the warehouse. For another: SET VARIABLE month = DATE '2015-06-01';
WITH losses AS (
    SELECT turbine, date_trunc('month', local_day)::DATE AS month, sum(potential_mwh - produced_mwh) AS lost_mwh
    FROM ledger SEMI JOIN incidents USING (turbine, event_id)
    GROUP BY ALL
),
verdicts AS (
    SELECT
        turbine,
        date_trunc('month', day)::DATE AS month,
        count(*) FILTER (alarm) AS alarm_days,
        -- Days without a verdict say nothing about health, so they are counted and not averaged.
        round(100 * avg(performance_ratio) FILTER (status IN ('ok', 'alarm')), 1) AS performance_pct,
        count(*) FILTER (status = 'no_data') AS days_without_verdict
    FROM daily_alarms
    GROUP BY ALL
)
SELECT turbine, month, round(coalesce(lost_mwh, 0), 1) AS lost_energy_mwh, alarm_days, performance_pct, days_without_verdict
FROM verdicts LEFT JOIN losses USING (turbine, month)
WHERE month = date_trunc('month', coalesce(getvariable('month')::DATE, (SELECT max(day) FROM daily_alarms)))
ORDER BY lost_energy_mwh DESC, performance_pct NULLS LAST, turbine;
