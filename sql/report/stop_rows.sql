-- A turbine's rows from $start until $stop, beside the median of the farm's other turbines at the same time.
WITH chosen AS (FROM raw_scada WHERE timestamp >= $start AND timestamp < $stop),
others AS (
    SELECT timestamp, median(power_kw) AS others_power_kw, median(wind_speed_ms) AS others_wind_speed_ms
    FROM chosen
    WHERE turbine <> $turbine
    GROUP BY timestamp
)
SELECT timestamp, period_minutes, power_kw, wind_speed_ms, pitch_deg, rotor_speed_rpm, others_power_kw, others_wind_speed_ms
FROM (FROM chosen WHERE turbine = $turbine) FULL JOIN others USING (timestamp)
ORDER BY timestamp
