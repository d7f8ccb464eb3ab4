-- Hourly means of some turbines in the period, for the hours in which a turbine ran throughout.
-- Directions are corrected. The range of names lets DuckDB skip most of a large farm's rows.
SELECT
    list_position($turbines, turbine) - 1 AS position,
    date_trunc('hour', timestamp) AS hour,
    bool_or(operating_state = 'mode') AS in_mode,
    avg(cleaned.power_kw) AS power,
    avg(wind_normalised_ms) AS wind,
    degrees(atan2(avg(sin(radians(wind_direction_deg))), avg(cos(radians(wind_direction_deg)))))
        - any_value(direction_offset_deg) AS direction_deg,
    avg(cleaned.temperature_c) AS temperature_c,
    avg(pitch_deg - 360 * round(pitch_deg / 360)) AS pitch_deg,
    avg(rotor_speed_rpm) AS rotor_speed_rpm,
    avg(vane_deg - 360 * round(vane_deg / 360)) AS vane_deg
FROM (
    FROM cleaned_bins
    WHERE timestamp >= $first AND timestamp < $stop AND list_contains($turbines, turbine)
      AND turbine BETWEEN list_min($turbines) AND list_max($turbines)
      AND operating_state IN ('normal', 'derated', 'mode') AND reject_reason IS DISTINCT FROM 'excluded'
) AS cleaned
JOIN (
    FROM raw_scada WHERE timestamp >= $first AND timestamp < $stop AND list_contains($turbines, turbine)
      AND turbine BETWEEN list_min($turbines) AND list_max($turbines)
) AS raw USING (turbine, timestamp)
LEFT JOIN (
    SELECT turbine AS checked, day, direction_offset_deg FROM daily_alarms WHERE day >= $first AND day < $stop
) ON checked = turbine AND day = CAST(timestamp AS DATE)
GROUP BY position, hour
HAVING sum(cleaned.period_minutes) >= 60
