-- The rows of `incidents`. Every alarm day carries its incident's running totals, so an incident is the
-- latest day of its run.
SELECT
    turbine,
    onset,
    first_alarm,
    CASE WHEN day < newest_day THEN day END AS end_day,
    day - first_alarm + 1 AS alarm_days,
    incident_loss_pct AS loss_pct,
    incident_lost_mwh AS lost_energy_mwh,
    incident_lost_low_mwh AS lost_energy_low_mwh,
    incident_lost_high_mwh AS lost_energy_high_mwh,
    incident_lost_mwh * getvariable('price_per_mwh') AS lost_revenue,
    getvariable('currency') AS currency,
    cause,
    cause_evidence AS evidence
FROM (SELECT *, max(day) OVER (PARTITION BY turbine) AS newest_day FROM daily_alarms)
WHERE alarm
QUALIFY day = max(day) OVER (PARTITION BY turbine, first_alarm)
ORDER BY turbine, first_alarm
