-- The ledger from $start to $end other than normal running, with like spans that adjoin as one. The longest come first.
WITH spans AS (
    SELECT turbine, start_time, end_time, coalesce(category, state) AS category, standstill, outage_id, allocation_id
    FROM ledger WHERE state <> 'running' AND start_time < $end AND end_time > $start
),
runs AS (
    SELECT
        *,
        -- The time between like spans so far, which stays the same while they adjoin.
        epoch_us(end_time) - sum(epoch_us(end_time) - epoch_us(start_time)) OVER (
            PARTITION BY turbine, category, standstill, outage_id, allocation_id ORDER BY start_time
        ) AS run
    FROM spans
)
SELECT turbine, min(start_time) AS start, max(end_time) AS "end", category, standstill, outage_id, allocation_id
FROM runs
GROUP BY turbine, category, standstill, outage_id, allocation_id, run
ORDER BY "end" - start DESC, turbine, start
