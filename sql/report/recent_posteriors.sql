-- Each turbine's converged fits in the 12 calendar months up to its newest.
SELECT turbine, end_time, log_mean, log_cov
FROM posteriors
WHERE converged
QUALIFY date_diff('month', end_time, max(end_time) OVER (PARTITION BY turbine)) < 12
ORDER BY turbine, segment
