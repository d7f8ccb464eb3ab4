-- The other turbines, those whose power follows this one's most closely first. No coordinates are needed.
WITH running AS (
    SELECT turbine, timestamp, power_kw
    FROM cleaned_bins
    WHERE timestamp >= $first AND timestamp < $stop AND minute(timestamp) < 10 AND operating_state = 'normal'
)
SELECT other.turbine
FROM running AS own JOIN running AS other USING (timestamp)
WHERE own.turbine = $turbine AND other.turbine <> $turbine
GROUP BY other.turbine
ORDER BY count(*) >= 100 DESC, round(nullif(corr(own.power_kw, other.power_kw), 'NaN'), 6) DESC NULLS LAST, other.turbine
