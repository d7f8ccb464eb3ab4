-- The entries of log.sql as marks on a time axis. Those of one severity that begin in the same 300th of the
-- span share a mark, which names the longest five.
SELECT
    severity,
    epoch_ms(min(start_time)) AS time,
    epoch_ms(max(coalesce(end_time, start_time))) AS until,
    count(*) AS entries,
    list(concat_ws(' · ', nullif(code, message), message) ORDER BY end_time - start_time DESC, start_time, code)[:5] AS messages
FROM ({entries})
GROUP BY severity, floor(300 * epoch(start_time - $start) / epoch($end - $start))
ORDER BY time, severity
