-- The rows from $start until $stop, with each turbine as its place in $turbines. `flags` is the place of the
-- row's reason in $reasons (0 where it is kept), plus 128 where the turbine ran free of any command or mode.
SELECT
    place,
    date_diff('minute', $start, timestamp) AS minute,
    wind_normalised_ms,
    power_kw,
    CASE WHEN reject_reason IS NULL THEN 0 ELSE coalesce(list_position($reasons, reject_reason), 0) END
    + CASE
        WHEN reject_reason IS NULL THEN 128
        WHEN operating_state IN ('normal', 'derated') AND reject_reason <> 'excluded' THEN 128
        ELSE 0
    END AS flags
FROM cleaned_bins
JOIN (SELECT unnest($turbines) AS turbine, generate_subscripts($turbines, 1) AS place) USING (turbine)
WHERE timestamp >= $start AND timestamp < $stop
