-- The rows of `daily_energy`. `recognised_mode` holds the modes' names, one a line, until it is worded.
WITH spans AS NOT MATERIALIZED (SELECT *, {turbine: turbine, day: CAST(start_time AS DATE)} AS key FROM ledger),
days AS (
    SELECT
        key,
        CAST(date_trunc('month', min(local_day)) AS DATE) AS local_month,
        arg_max(outage_open, start_time) AS outage_open
    FROM spans
    GROUP BY key
),
next_month AS (
    SELECT spans.* FROM spans JOIN days USING (key) WHERE day(local_day) = 1 AND local_day > local_month
),
next_month_parts AS (
    SELECT key, to_json(struct_pack(*COLUMNS('_(mwh|hours)$'))) AS next_month_part
    FROM (SELECT * EXCLUDE (incident_mwh, other_mwh, counter_mwh) FROM account('next_month'))  -- Events are not known yet.
),
stop_parts AS (
    SELECT
        key,
        outage_start,
        max(outage_end) AS end_time,
        max(outage_last_row) AS last_time,
        sum(epoch_us(spans.end_time) - epoch_us(start_time)) / 3.6e9 AS hours,
        sum(CAST(wind_hours AS DECIMAL(18, 9))) AS wind_hours,
        sum(CAST(potential_mwh - produced_mwh AS DECIMAL(18, 9))) AS lost_mwh,
        arg_min(message, start_time) AS message,
        arg_min_null(code, start_time) FILTER (message IS NOT NULL) AS code,
        category,
        allocation_id
    FROM spans
    WHERE state = 'stopped'
    GROUP BY key, outage_start, category, allocation_id
),
stops AS (
    SELECT
        key,
        count(*) FILTER (outage_start >= key.day) AS began,
        list(stop_parts ORDER BY outage_start) AS parts
    FROM stop_parts
    GROUP BY key
),
stated AS (
    SELECT
        key,
        -- A loss of under a twentieth is the estimate's scatter, and no cap.
        list_sort(list(DISTINCT allocation_id) FILTER (
            allocation_id IS NOT NULL AND (standstill OR produced_mwh < 0.95 * potential_mwh)
        )) AS allocation_ids,
        string_agg(DISTINCT mode, chr(10) ORDER BY mode) FILTER (decided_by = 'rows') AS recognised_mode
    FROM spans
    WHERE allocation_id IS NOT NULL OR mode IS NOT NULL
    GROUP BY key
)
SELECT
    key.turbine,
    key.day,
    *,
    coalesce(began, 0) AS stops,
    coalesce(allocation_ids, []) AS allocations,
    [part.outage_start FOR part IN coalesce(parts, [])] AS outage_starts,
    [part.end_time FOR part IN coalesce(parts, [])] AS outage_ends,
    [part.last_time FOR part IN coalesce(parts, [])] AS outage_last_times,
    [part.hours FOR part IN coalesce(parts, [])] AS outage_hours,
    [part.wind_hours FOR part IN coalesce(parts, [])] AS outage_wind_hours,
    [part.lost_mwh FOR part IN coalesce(parts, [])] AS outage_lost_mwh,
    [part.message FOR part IN coalesce(parts, [])] AS outage_messages,
    [part.code FOR part IN coalesce(parts, [])] AS outage_codes,
    [part.category FOR part IN coalesce(parts, [])] AS outage_categories,
    [part.allocation_id FOR part IN coalesce(parts, [])] AS outage_allocations
FROM account('spans')
JOIN days USING (key)
LEFT JOIN next_month_parts USING (key)
LEFT JOIN stops USING (key)
LEFT JOIN stated USING (key)
ORDER BY key
