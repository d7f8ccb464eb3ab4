-- For each UTC month, a value that changes with the data from which an owner's report is read.
SELECT date_trunc('month', time) AS month, sum(version) AS version
FROM (
    SELECT CAST(month AS TIMESTAMP) AS time, hash(turbine, fingerprint) AS version
    FROM bookkeeping.partitions
    WHERE stage IN ('ledger', 'log_events')
    UNION ALL SELECT start_time, hash(site_meter) FROM site_meter
    UNION ALL SELECT start_time, hash(site_prices) FROM site_prices
    UNION ALL SELECT start_time, hash(site_wind) FROM site_wind
    -- A new year of wind can move the long-term mean of any period.
    UNION ALL SELECT min(start_time), year(max(end_time)) FROM site_wind HAVING count(*) > 0
)
GROUP BY ALL
ORDER BY ALL
