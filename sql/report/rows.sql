-- The rows from $start until $stop, with each reason as its place in $reasons (0 where the row is kept).
SELECT
    turbine,
    date_diff('minute', $start, timestamp) AS minute,
    wind_normalised_ms,
    power_kw,
    coalesce(list_position($reasons, reject_reason), 0) AS reason
FROM cleaned_bins
WHERE timestamp >= $start AND timestamp < $stop AND turbine IN (SELECT unnest($turbines))
ORDER BY turbine, timestamp
