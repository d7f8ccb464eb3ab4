-- Energy lost on alarm days, by month and cause. Dismissed incidents are left out.
-- A day counts under its incident's final cause, which can differ from the cause as it stood that day.
-- incidents.lost_energy_mwh is larger as a rule: it also counts the days from the onset to the first alarm.
SELECT
    date_trunc('month', day)::DATE AS month,
    incidents.cause,
    round(sum(daily_alarms.lost_energy_mwh), 1) AS lost_energy_mwh,
    count(DISTINCT turbine) AS turbines,
    count(*) AS alarm_days
FROM daily_alarms JOIN incidents USING (turbine, first_alarm)
WHERE alarm AND state <> 'dismissed'
GROUP BY ALL
ORDER BY month, lost_energy_mwh DESC, incidents.cause;
