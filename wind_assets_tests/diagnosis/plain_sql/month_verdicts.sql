-- Each turbine's verdicts in the period, in brief. The ratios need $min_days judged days.
SELECT
    turbine,
    min(day) AS first_day,
    CASE WHEN count(power_vs_neighbours) >= $min_days THEN round(median(power_vs_neighbours), 5) END AS power_vs_neighbours,
    CASE WHEN count(wind_vs_neighbours) >= $min_days THEN round(median(wind_vs_neighbours), 5) END AS wind_vs_neighbours,
    2 * count(*) FILTER (status = 'reference') > count(*) AS in_reference,
    coalesce(bool_or(alarm), false) AS had_alarm
FROM daily_alarms
WHERE day >= $first AND day < $stop
GROUP BY turbine
