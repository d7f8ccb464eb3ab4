-- Each reference day's energy over what the whole reference's binned curve gives for its wind, and that over
-- the median of the other turbines' same figure, where any is in its reference too. The days lie from $first to $last.
WITH periods AS (
    SELECT turbine, day, day - CAST(row_number() OVER (PARTITION BY turbine ORDER BY day) AS INTEGER) AS period
    FROM daily_alarms
    WHERE status = 'reference'
),
cells AS (
    SELECT turbine, CAST(timestamp AS DATE) AS day, wind_bin, sum(period_minutes) AS minutes, sum(power_kw * period_minutes) AS made
    FROM cleaned_bins
    WHERE timestamp >= $first AND timestamp < $last + INTERVAL 1 DAY AND wind_bin IS NOT NULL AND reject_reason IS NULL
    GROUP BY ALL
),
priced AS (
    SELECT *, minutes * sum(made) OVER bin / sum(minutes) OVER bin AS expected
    FROM cells JOIN periods USING (turbine, day)
    WINDOW bin AS (PARTITION BY turbine, period, wind_bin)
),
days AS (
    SELECT turbine, day, sum(made) / sum(expected) AS ratio, sum(expected) AS expected
    FROM priced
    GROUP BY turbine, day
    -- The ratio of a calm day says nothing.
    QUALIFY sum(expected) > 0.1 * avg(sum(expected)) OVER (PARTITION BY turbine)
),
compared AS (
    SELECT *, median(ratio) OVER (PARTITION BY day ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW) AS theirs
    FROM days
)
SELECT turbine, epoch_ms(day) AS time, round(ratio / coalesce(theirs, 1), 3) AS ratio
FROM compared
WHERE turbine IN (SELECT unnest($turbines))
ORDER BY turbine, day
