-- Turbines that had over 25% of their rows rejected in the farm's latest 30 days, besides excluded periods.
SELECT turbine, 100 * count(reject_reason) / count(*) AS rejected_pct, mode(reject_reason) AS main_reason
FROM cleaned_bins
WHERE timestamp > (SELECT timestamp FROM cleaned_bins ORDER BY timestamp DESC LIMIT 1) - INTERVAL 30 DAY
  AND reject_reason IS DISTINCT FROM 'excluded'
GROUP BY turbine
HAVING rejected_pct > 25
ORDER BY turbine
