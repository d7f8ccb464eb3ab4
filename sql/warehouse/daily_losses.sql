-- One turbine's loss on each judged day of a span, in per cent.
SELECT day, 100 * (1 - performance_ratio) AS loss_pct
FROM daily_alarms
WHERE turbine = $turbine AND day BETWEEN $first AND $last AND performance_ratio IS NOT NULL
ORDER BY day
