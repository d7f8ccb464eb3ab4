-- Each turbine's power curves from the segments that end in the period.
SELECT turbine, any_value(curve_wind_ms) AS wind_ms, list(curve_kw ORDER BY segment) AS kw
FROM posteriors
WHERE converged AND end_time >= $first AND end_time < $stop
GROUP BY turbine
