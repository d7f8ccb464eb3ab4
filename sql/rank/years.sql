-- Each turbine's last 365 days: what it would make in a year while it runs healthy, and what its caps cost.
-- Caps are left out on the days of an incident that is open, and so listed itself, or repaired or dismissed.
WITH days AS (
    SELECT *, derated_mwh > 0 AND NOT EXISTS (
        FROM incidents
        WHERE turbine = daily_energy.turbine AND day BETWEEN onset AND coalesce(end_day, day) AND cause <> 'anemometer'
          AND (end_day IS NULL OR state IN ('repaired', 'dismissed'))
    ) AS capped
    FROM daily_energy
    WHERE day > (SELECT max(day) FROM daily_energy) - 365
)
SELECT
    turbine,
    min(day) AS first_day,
    max(day) AS last_day,
    sum(data_hours) / 24 AS data_days,
    greatest(8760 * sum(produced_mwh + derated_mwh + shortfall_mwh) / sum(data_hours), 0) AS running_mwh,
    greatest(8760 * sum(potential_mwh) / sum(data_hours), 0) AS potential_mwh,
    coalesce(list(derated_mwh ORDER BY day) FILTER (capped), []) AS capped_mwh
FROM days
GROUP BY turbine
HAVING sum(data_hours) > 0
