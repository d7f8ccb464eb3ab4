-- Findings that still last, and faults inside a reference period, which do harm until they are excluded. Dismissed ones pass.
SELECT turbine, kind, start_day, end_day, message
FROM findings
WHERE (end_day IS NULL OR kind = 'reference_fault') AND state IS DISTINCT FROM 'dismissed'
ORDER BY turbine, start_day, kind
