-- Each incident's dates, size and cause: what the journal, the diagnosis and the repair check start from.
SELECT
    turbine,
    onset,
    first_alarm,
    first_alarm + CAST(alarm_days - 1 AS INTEGER) AS last_day,
    loss_pct,
    cause,
    event_id
FROM incidents
ORDER BY turbine, first_alarm
