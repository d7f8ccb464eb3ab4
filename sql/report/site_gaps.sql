-- The spans between $start and $end that a site's series, the table $series, has no row for.
WITH periods AS (
    SELECT start_time, end_time FROM query_table($series) WHERE end_time > $start AND start_time < $end
    UNION ALL SELECT $end, $end
)
SELECT lag(end_time, 1, $start) OVER (ORDER BY start_time) AS gap_start, start_time AS gap_end
FROM periods
QUALIFY gap_start < gap_end
ORDER BY gap_start
