-- A text for each of a turbine's data files that changes with what the file shows. A file is a month, a year,
-- a year of temperatures, or a query on the reference periods, which lie from $first to $last.
WITH parts AS (
    SELECT turbine, strftime(month, '%Y-%m') AS file, fingerprint AS part
    FROM bookkeeping.partitions
    WHERE stage IN ('cleaned_bins', 'segments', 'posteriors')
    UNION ALL
    SELECT turbine, CAST(year(month) AS VARCHAR), fingerprint FROM bookkeeping.partitions
    UNION ALL
    SELECT turbine, 'temperatures-' || year(month), fingerprint FROM bookkeeping.partitions WHERE stage = 'component_days'
    UNION ALL
    -- No partition stands for these: a local year reaches into another UTC year, an incident can be dismissed or
    -- begin earlier than it seemed, and a stop can end in a later year.
    SELECT
        turbine,
        CAST(year(local_day) AS VARCHAR),
        CAST(sum(hash(
            start_time, end_time, local_day, state, potential_mwh, produced_mwh, price_per_mwh, outage_id,
            state = 'running' AND event_id IS NOT NULL
        )) AS VARCHAR)
    FROM undismissed_spans()
    GROUP BY turbine, year(local_day)
    UNION ALL
    SELECT
        turbine,
        CAST(unnest(generate_series(year(start_time - INTERVAL 1 DAY), year(last_time + INTERVAL 1 DAY))) AS VARCHAR),
        concat_ws(' ', outage_id, start_time, end_time, category, message)
    FROM outages
    UNION ALL
    -- A stop shows the warnings before it, which may be of an earlier year.
    SELECT turbine, CAST(unnest(generate_series(year(month - 1), year(max(month) OVER ()) + 1)) AS VARCHAR), 'log ' || fingerprint
    FROM bookkeeping.partitions
    WHERE stage = 'log_events'
    UNION ALL
    SELECT turbine, 'references', fingerprint
    FROM bookkeeping.partitions
    SEMI JOIN (SELECT turbine, date_trunc('month', end_time) AS month FROM posteriors WHERE in_reference)
        USING (turbine, month)
    WHERE stage = 'posteriors'
    UNION ALL
    SELECT DISTINCT turbine, 'references', CAST(reference_start AS VARCHAR) FROM posteriors WHERE klf IS NOT NULL
    UNION ALL
    -- A turbine's reference days are set against all the others'.
    SELECT DISTINCT turbine, 'reference_days', CAST((
        SELECT sum(hash(fingerprint))
        FROM bookkeeping.partitions
        WHERE stage IN ('cleaned_bins', 'daily_alarms') AND month BETWEEN date_trunc('month', $first) AND $last
    ) AS VARCHAR)
    FROM bookkeeping.partitions
)
SELECT turbine, file, CAST(sum(hash(part)) AS VARCHAR) AS content FROM parts GROUP BY ALL
