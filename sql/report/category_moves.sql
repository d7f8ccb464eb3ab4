-- The time of the local days from $first to $last whose category an allocation changes between the ledgers $before
-- and $after. Its energy is the loss that the new category takes or, where there is none, that the old one had.
WITH spans AS (
    SELECT *, coalesce(category, state) AS label
    FROM (SELECT 'before' AS side, * FROM query_table($before) UNION ALL SELECT 'after', * FROM query_table($after))
    WHERE local_day BETWEEN $first AND $last AND turbine IN (SELECT unnest($turbines))
),
pieces AS (
    SELECT
        {before: old.label, after: new.label} AS move,
        greatest(old.start_time, new.start_time) AS piece_start,
        least(old.end_time, new.end_time) AS piece_end,
        unnest([old, new]) AS span
    FROM (FROM spans WHERE side = 'before') AS old
    -- No span crosses a full hour.
    JOIN (FROM spans WHERE side = 'after') AS new
        ON old.turbine = new.turbine AND date_trunc('hour', old.start_time) = date_trunc('hour', new.start_time)
    WHERE piece_start < piece_end AND old.label <> new.label AND old.allocation_id IS DISTINCT FROM new.allocation_id
),
moved AS (
    SELECT
        * EXCLUDE (move, piece_start, piece_end) REPLACE (
            piece_start AS start_time,
            piece_end AS end_time,
            (potential_mwh - produced_mwh) * epoch(piece_end - piece_start) / epoch(end_time - start_time) AS potential_mwh,
            0 AS produced_mwh
        ),
        struct_insert(move, side := side) AS key
    FROM (SELECT move, piece_start, piece_end, span.* FROM pieces)
)
SELECT
    key.before,
    key.after,
    data_hours + no_data_hours AS hours,
    categorised_mwh AS mwh
FROM account('moved')
WHERE key.side = if(key.after IN ('running', 'no_data'), 'before', 'after')
ORDER BY hours DESC, key.before, key.after
