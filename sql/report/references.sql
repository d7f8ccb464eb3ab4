-- Each finished reference as a curve: the mean and the spread of its segments' curves taken together.
WITH finished AS (
    SELECT DISTINCT turbine, reference_start FROM posteriors WHERE klf IS NOT NULL
),
points AS (
    SELECT turbine, reference_start, unnest(curve_wind_ms) AS wind, unnest(curve_kw) AS kw, unnest(curve_sd_kw) AS sd
    FROM posteriors SEMI JOIN finished USING (turbine, reference_start)
    WHERE in_reference AND turbine IN (SELECT unnest($turbines))
),
pooled AS (
    SELECT turbine, reference_start, wind, avg(kw) AS mean, sqrt(avg(sd * sd) + var_pop(kw)) AS spread
    FROM points
    GROUP BY ALL
)
SELECT
    turbine,
    epoch_ms(reference_start) AS start,
    list(round(wind, 3) ORDER BY wind) AS wind,
    list(round(mean, 2) ORDER BY wind) AS kw,
    list(round(spread, 2) ORDER BY wind) AS sd
FROM pooled
GROUP BY turbine, reference_start
ORDER BY turbine, reference_start
