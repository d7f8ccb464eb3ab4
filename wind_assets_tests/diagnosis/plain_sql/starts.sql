-- The wind at which each of some turbines starts, in m/s above cut-in: the area under its share of idle time
-- against the wind. It is taken against its own wind and against the median of them all. A late start looks like
-- a stop, so stops count, except on a day on which the turbine also stood in stronger wind.
WITH light AS (
    SELECT
        turbine,
        period_minutes AS minutes,
        power_kw <= $idle_kw AS is_idle,
        wind_normalised_ms - $cut_in_ms AS own,
        timestamp,
        CAST(timestamp AS DATE) AS day
    FROM cleaned_bins
    WHERE timestamp >= $first AND timestamp < $stop AND list_contains($turbines, turbine)
      AND operating_state IN ('normal', 'stopped') AND reject_reason IS DISTINCT FROM 'excluded'
),
shared AS (
    SELECT timestamp, median(own) AS fleet FROM light GROUP BY timestamp
),
broken AS (
    SELECT DISTINCT turbine, day FROM light WHERE is_idle AND own > $stop_from_ms
),
bins AS (
    SELECT turbine, basis, floor(wind_ms / $step_ms) AS bin, sum(minutes) AS total, sum(minutes * is_idle::INTEGER) AS idle
    FROM (
        FROM light JOIN shared USING (timestamp) ANTI JOIN broken USING (turbine, day)
        WHERE least(own, fleet) < $bins * $step_ms
    ) UNPIVOT (wind_ms FOR basis IN (own, fleet))
    WHERE wind_ms >= 0 AND wind_ms < $bins * $step_ms
    GROUP BY ALL
    HAVING total >= 60 * $min_hours
)
SELECT turbine, basis, round($step_ms * sum(idle / total), 4) AS start_ms
FROM bins
GROUP BY ALL
HAVING count(*) = $bins
