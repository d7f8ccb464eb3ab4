-- The method of bins for one turbine: the rows in which it ran freely, in bins of 0.5 m/s. Rows of one day err
-- together, so the mean's standard error is taken from the days' sums. It needs three days.
WITH days AS (
    SELECT
        round(2 * wind_normalised_ms) / 2 AS wind_ms,
        count(*) AS rows,
        sum(period_minutes) / 60 AS hours,
        sum(power_kw * period_minutes) / 60 AS kwh
    FROM cleaned_bins
    WHERE turbine = $turbine AND timestamp >= $first AND timestamp < $stop
      AND operating_state IN ('normal', 'derated') AND reject_reason IS DISTINCT FROM 'excluded'
      AND NOT list_contains(CAST($days_left_out AS DATE[]), CAST(timestamp AS DATE))
    GROUP BY wind_ms, CAST(timestamp AS DATE)
),
bins AS (
    SELECT *, sum(kwh) OVER bin / sum(hours) OVER bin AS power_kw FROM days WINDOW bin AS (PARTITION BY wind_ms)
)
SELECT
    wind_ms,
    CAST(sum(rows) AS BIGINT) AS rows,
    count(*) AS days,
    sum(hours) AS hours,
    any_value(power_kw) AS power_kw,
    CASE WHEN count(*) >= 3 THEN
        sqrt(sum((kwh - power_kw * hours) ^ 2) * count(*) / (count(*) - 1)) / sum(hours)
    END AS error_kw
FROM bins
GROUP BY wind_ms
ORDER BY wind_ms
