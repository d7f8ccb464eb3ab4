-- The stops since the local day $first, and whether work on the turbine could prevent each. That is not so for one
-- that the journal dismisses, or that the same message's repair came after.
SELECT
    *,
    category IN (SELECT unnest($categories)) AND state <> 'dismissed' AND (
        end_time IS NULL OR message IS NULL AND state <> 'repaired' OR start_time > coalesce(
            max(start_time) FILTER (state = 'repaired') OVER (PARTITION BY turbine, message), '-infinity'
        )
    ) AS is_preventable
FROM outages
SEMI JOIN (FROM ledger WHERE local_day >= $first) AS spans USING (outage_id)
