-- The stops of the last 365 days that work on the turbine could prevent, by message or else by category.
-- Those that the journal dismisses, or that the same message's repair came after, are left out.
WITH mendable AS (
    SELECT *, end_time IS NULL AND wind_hours >= $standing_wind_hours AS is_standing
    FROM outages
    WHERE category IN ('forced_outage', 'planned_corrective', 'unknown') AND state IS DISTINCT FROM 'dismissed'
      AND last_time >= (SELECT max(day) FROM daily_energy) - 364
    QUALIFY end_time IS NULL OR message IS NULL AND state IS DISTINCT FROM 'repaired' OR start_time > coalesce(
        max(start_time) FILTER (state = 'repaired') OVER (PARTITION BY turbine, message), '-infinity'
    )
)
SELECT
    turbine,
    message,
    CASE WHEN message IS NULL THEN category END AS kind_of_stop,
    is_standing,
    CAST(min(start_time) AS DATE) AS since,
    list(lost_energy_mwh ORDER BY lost_energy_mwh) AS lost_mwh
FROM mendable
WHERE lost_energy_mwh > 0
GROUP BY ALL
ORDER BY ALL
