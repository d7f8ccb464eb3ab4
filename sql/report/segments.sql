-- The segments that end from $start until $stop, with their KLF. Times are milliseconds since 1970.
SELECT
    turbine,
    segment,
    epoch_ms(start_time) AS start,
    epoch_ms(end_time) AS time,
    n_rows AS count,
    round(wind_min_ms, 2) AS lowest,
    round(wind_max_ms, 2) AS highest,
    gap_days > 0 AS after_outage,
    converged,
    round(klf, 3) AS klf,
    klf_limit AS limit,
    klf_alarm AS alarm
FROM segments JOIN posteriors USING (turbine, segment, end_time)
WHERE end_time >= $start AND end_time < $stop AND turbine IN (SELECT unnest($turbines))
ORDER BY turbine, segment
