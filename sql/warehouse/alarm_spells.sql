-- The incidents that reach into a span of days, as they were known on its last day.
SELECT turbine, arg_max(onset, day) AS onset, first_alarm, max(day) AS last_day, arg_max(cause, day) AS cause
FROM daily_alarms
WHERE alarm AND day BETWEEN $first AND $last
GROUP BY turbine, first_alarm
ORDER BY turbine, first_alarm
