-- Each turbine whose newest rows cannot be used: since when, for how many hours, and why.
-- Rows with neither wind nor power may be a calm, and count for a third of their time.
WITH usable AS (
    SELECT turbine, max(timestamp) FILTER (operating_state <> 'unknown' OR reject_reason = 'excluded') AS last_usable
    FROM cleaned_bins
    GROUP BY turbine
    HAVING last_usable IS DISTINCT FROM max(timestamp)
)
SELECT
    turbine,
    min(timestamp) AS since,
    sum(period_minutes / CASE WHEN wind_normalised_ms < 1 AND power_kw <= 0 THEN 180 ELSE 60 END) AS hours,
    mode(reject_reason ORDER BY reject_reason) AS reason
FROM cleaned_bins JOIN usable USING (turbine)
WHERE timestamp > coalesce(last_usable, '-infinity')
GROUP BY turbine
ORDER BY turbine
