-- The incidents with an alarm day in the period, as they were known on its last day.
SELECT
    turbine,
    arg_max(onset, day) AS onset,
    first_alarm,
    max(day) AS last_day,
    arg_max_null(incident_loss_pct, day) AS loss_pct,
    arg_max(cause, day) AS cause
FROM daily_alarms
WHERE alarm AND day >= $first AND day < $stop
GROUP BY turbine, first_alarm
ORDER BY turbine, first_alarm
