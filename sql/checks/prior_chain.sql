-- Posteriors that follow a missing one, or whose prior is not the latest converged posterior before them.
-- Only the first few, from before the rows covered the wind range, have no prior.
SELECT turbine, segment, prior_segment, latest_converged
FROM (
    SELECT
        *,
        lag(segment, 1, -1) OVER chain AS previous,
        lag(prior_segment) OVER chain IS NOT NULL AS started,
        lag(CASE WHEN converged THEN segment END IGNORE NULLS) OVER chain AS latest_converged
    FROM (SELECT turbine, segment, prior_segment, converged FROM posteriors)
    WINDOW chain AS (PARTITION BY turbine ORDER BY segment)
)
WHERE previous <> segment - 1
   OR ((started OR prior_segment IS NOT NULL) AND prior_segment IS DISTINCT FROM latest_converged)
ORDER BY turbine, segment
