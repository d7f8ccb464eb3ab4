-- A turbine's AEP at the performance that it had from $since on: its mean power over the period, which is a
-- year, times how its power from $since on stood to the year's at the same wind.
WITH year AS (
    SELECT
        *,
        timestamp >= $since AND operating_state IN ('normal', 'derated') AS compared,
        avg(power_kw) FILTER (operating_state IN ('normal', 'derated'))
            OVER (PARTITION BY round(2 * wind_normalised_ms)) AS usual_kw
    FROM cleaned_bins
    WHERE turbine = $turbine AND timestamp >= $first AND timestamp < $stop AND has_power
)
SELECT
    -- Rounded, since the order of a sum may differ between runs.
    round(8.76 * avg(power_kw) * sum(power_kw) FILTER (compared) / nullif(sum(usual_kw) FILTER (compared), 0), 1) AS mwh,
    count(DISTINCT CAST(timestamp AS DATE)) AS days
FROM year
