-- The account of the local days from $first to $last: by turbine, by month, and with both NULL for the whole.
-- $awaited lists, as spans without data, any time of these days that the ledger does not reach yet.
WITH days AS (
    FROM query_table($ledger) WHERE local_day BETWEEN $first AND $last
    UNION ALL BY NAME
    SELECT unnest(awaited), 'no_data' AS state, 0 AS potential_mwh, 0 AS produced_mwh, 0 AS excused_share
    FROM unnest(CAST($awaited AS STRUCT(turbine VARCHAR, start_time TIMESTAMP, end_time TIMESTAMP, local_day DATE, unseen_mwh DOUBLE)[]))
        AS spans (awaited)
),
spans AS (
    SELECT
        *,
        unnest([
            {turbine: turbine, month: NULL},
            {turbine: NULL, month: CAST(date_trunc('month', local_day) AS DATE)},
            {turbine: NULL, month: NULL}
        ]) AS key
    FROM days
)
SELECT key.turbine, key.month, * EXCLUDE (key) FROM account('spans', basis := $basis)
