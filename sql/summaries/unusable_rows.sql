-- Each turbine whose newest rows cannot be used: since when, for how many hours, and why.
-- A row with neither wind nor power may be a calm. Unless other turbines ran, it counts for a twelfth of its time.
WITH usable AS (
    SELECT turbine, max(timestamp) FILTER (operating_state <> 'unknown' OR reject_reason = 'excluded') AS last_usable
    FROM cleaned_bins
    GROUP BY turbine
    HAVING last_usable IS DISTINCT FROM max(timestamp)
),
unusable AS (
    FROM cleaned_bins JOIN usable USING (turbine) WHERE timestamp > coalesce(last_usable, '-infinity')
),
windy AS (
    SELECT DISTINCT timestamp, true AS others_ran
    FROM cleaned_bins SEMI JOIN unusable USING (timestamp)
    WHERE operating_state = 'normal' AND power_kw > 0 AND wind_normalised_ms > 5
)
SELECT
    turbine,
    min(timestamp) AS since,
    sum(period_minutes / 60 / CASE WHEN wind_normalised_ms < 3 AND power_kw <= 0 AND others_ran IS NULL THEN 12 ELSE 1 END) AS hours,
    mode(reject_reason ORDER BY reject_reason) AS reason
FROM unusable LEFT JOIN windy USING (timestamp)
GROUP BY turbine
ORDER BY turbine
