-- How one turbine's rows between two days divide into those that an evidence pack uses and those it leaves out.
SELECT
    CASE
        WHEN reject_reason = 'excluded' THEN 'excluded'
        WHEN list_contains(CAST($days_left_out AS DATE[]), CAST(timestamp AS DATE)) THEN 'earlier_incident'
        ELSE operating_state
    END AS state,
    count(*) AS rows,
    sum(period_minutes) / 60 AS hours
FROM cleaned_bins
WHERE turbine = $turbine AND timestamp >= $first AND timestamp < $stop
GROUP BY state
