-- Turbines whose latest fit did not converge, or more than 2% of whose fits did not.
SELECT turbine, count(*) FILTER (NOT converged) AS not_converged, count(*) AS fits
FROM posteriors
GROUP BY turbine
HAVING not_converged > 0.02 * fits OR NOT arg_max(converged, segment)
ORDER BY turbine
