-- The curves of the segments that end from $start until $stop.
SELECT
    turbine,
    segment,
    list_transform(curve_wind_ms, lambda value: round(value, 3)) AS wind,
    list_transform(curve_kw, lambda value: round(value, 2)) AS kw,
    list_transform(curve_sd_kw, lambda value: round(value, 2)) AS sd
FROM posteriors
WHERE end_time >= $start AND end_time < $stop AND turbine IN (SELECT unnest($turbines))
ORDER BY turbine, segment
