-- Each turbine's availability by year, the lowest first within a year.
-- It is taken from the sums: a mean of the daily availabilities would give a calm day the weight of a windy one.
SELECT
    year(day) AS year,
    turbine,
    round(100 * (1 - sum(stopped_hours) / nullif(sum(data_hours), 0)), 2) AS time_availability_pct,
    round(100 * sum(produced_mwh) / nullif(sum(produced_mwh + stopped_mwh + derated_mwh), 0), 2) AS energy_availability_pct,
    sum(stops) AS stops,
    round(sum(no_data_hours)) AS no_data_hours
FROM daily_energy
GROUP BY ALL
ORDER BY year DESC, time_availability_pct NULLS LAST, turbine;
