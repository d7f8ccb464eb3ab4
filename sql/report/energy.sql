-- The energy account by day from $start until $stop. Times are milliseconds since 1970.
SELECT
    turbine,
    epoch_ms(day) AS time,
    round(COLUMNS('^(produced|stopped|curtailed|mode|derated|storm|shortfall)_mwh$'), 4),
    round(COLUMNS('^(data|no_data|stopped)_hours$'), 2)
FROM daily_energy
WHERE day >= $start AND day < $stop AND turbine IN (SELECT unnest($turbines))
ORDER BY turbine, day
