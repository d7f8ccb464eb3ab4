-- The verdicts from $start until $stop. Times are milliseconds since 1970.
SELECT
    turbine,
    epoch_ms(day) AS time,
    status,
    alarm,
    note,
    round(performance_ratio, 3) AS performance,
    round(performance_limit, 3) AS performance_limit,
    round(evidence, 2) AS evidence,
    round(evidence_limit, 2) AS evidence_limit,
    round(power_vs_neighbours, 3) AS power,
    round(wind_vs_neighbours, 3) AS wind,
    round(klf_farm, 3) AS klf_farm,
    klf_farm_alarm
FROM daily_alarms
WHERE day >= $start AND day < $stop AND turbine IN (SELECT unnest($turbines))
ORDER BY turbine, day
