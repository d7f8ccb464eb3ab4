-- The minutes that each turbine spent at each wind speed, to 0.1 m/s, in the 365 days up to its newest fit.
-- Stopped rows count too, or calms would be missing from the year.
WITH newest AS (
    SELECT turbine, max(end_time) AS until FROM posteriors GROUP BY turbine
),
speeds AS (
    SELECT turbine, round(wind_normalised_ms, 1) AS wind_ms, sum(period_minutes) AS minutes
    FROM cleaned_bins JOIN newest USING (turbine)
    WHERE timestamp > until - INTERVAL 365 DAY AND timestamp <= until AND wind_normalised_ms >= 0
      AND coalesce(reject_reason, 'kept') NOT IN ('missing', 'out_of_range', 'frozen')
    GROUP BY ALL
)
SELECT turbine, list(wind_ms ORDER BY wind_ms) AS wind_ms, list(minutes ORDER BY wind_ms) AS minutes
FROM speeds
GROUP BY turbine
