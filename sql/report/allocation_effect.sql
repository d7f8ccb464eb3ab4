-- The account of each of the $periods (first and last day) on both `sides`, by turbine and with NULL for the whole.
-- `awaited` holds, as spans without data, any time of a period that a side does not reach yet.
--
-- A row without a side is time of `changed` that moves from the category `before` to `after`. Its energy is the loss
-- that the new category takes or, where there is none, that the old one had.
WITH labelled AS (SELECT *, coalesce(category, state) AS label FROM changed),
moved AS (
    SELECT
        old.label AS moved_from,
        new.label AS moved_to,
        greatest(old.start_time, new.start_time) AS piece_start,
        least(old.end_time, new.end_time) AS piece_end,
        if(new.category IS NULL, old.state, new.state) AS state,
        if(
            new.category IS NULL,
            (old.potential_mwh - old.produced_mwh) / epoch(old.end_time - old.start_time),
            (new.potential_mwh - new.produced_mwh) / epoch(new.end_time - new.start_time)
        ) AS mwh_per_second,
        new.local_day
    FROM (FROM labelled WHERE side = 'before') AS old
    -- No span crosses a full hour.
    JOIN (FROM labelled WHERE side = 'after') AS new
        ON old.turbine = new.turbine AND date_trunc('hour', old.start_time) = date_trunc('hour', new.start_time)
    WHERE piece_start < piece_end AND old.label <> new.label AND old.allocation_id IS DISTINCT FROM new.allocation_id
),
in_periods AS (
    FROM (
        FROM sides
        UNION ALL BY NAME
        SELECT
            moved_from, moved_to, state, local_day, piece_start AS start_time, piece_end AS end_time,
            mwh_per_second * epoch(piece_end - piece_start) AS potential_mwh, 0 AS produced_mwh
        FROM moved
    )
    JOIN unnest(CAST($periods AS DATE[][])) AS periods (period) ON local_day BETWEEN period[1] AND period[2]
    UNION ALL BY NAME
    SELECT *, 'no_data' AS state, 0 AS potential_mwh, 0 AS produced_mwh, 0 AS excused_share FROM awaited
),
spans AS (
    SELECT
        *,
        {
            side: side, period: period, before: moved_from, after: moved_to,
            turbine: unnest(if(turbine IS NULL, [NULL], [turbine, NULL]))
        } AS key
    FROM in_periods
)
SELECT key.*, * EXCLUDE (key), data_hours + no_data_hours AS hours, categorised_mwh AS mwh
FROM account('spans', basis := $basis)
ORDER BY key.turbine NULLS LAST, hours DESC, key.before, key.after
