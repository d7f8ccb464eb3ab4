-- Energy lost on confirmed incidents' days, from each onset, by local month and cause. Dismissed incidents are left out.
-- A day counts under its incident's final cause, which can differ from the cause as it stood that day.
WITH spans AS (
    SELECT turbine, local_day, potential_mwh - produced_mwh AS lost_mwh, cause, first_alarm, incidents.state
    FROM ledger JOIN incidents USING (turbine, event_id)
    WHERE start_time::DATE BETWEEN onset AND coalesce(end_day, 'infinity') AND confirmed_day IS NOT NULL
    QUALIFY first_alarm = max(first_alarm) OVER (PARTITION BY turbine, start_time)
)
SELECT
    date_trunc('month', local_day)::DATE AS month,
    cause,
    round(sum(lost_mwh), 1) AS lost_energy_mwh,
    count(DISTINCT turbine) AS turbines,
    count(DISTINCT (turbine, local_day)) FILTER (local_day >= first_alarm) AS alarm_days
FROM spans
WHERE state <> 'dismissed'
GROUP BY ALL
ORDER BY month, lost_energy_mwh DESC, cause;
