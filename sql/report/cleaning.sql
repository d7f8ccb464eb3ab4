-- Hours of rows by month and reason, from $start until $stop. Times are milliseconds since 1970.
SELECT
    turbine,
    epoch_ms(date_trunc('month', timestamp)) AS time,
    coalesce(reject_reason, 'kept') AS reason,
    count(*) AS count,
    round(sum(period_minutes) / 60, 2) AS hours
FROM cleaned_bins
WHERE timestamp >= $start AND timestamp < $stop AND turbine IN (SELECT unnest($turbines))
GROUP BY ALL
ORDER BY ALL
