-- Findings that still last, and faults inside a reference period, which do harm until they are excluded.
SELECT turbine, kind, start_day, end_day, message
FROM findings
WHERE end_day IS NULL OR kind = 'reference_fault'
ORDER BY turbine, start_day, kind
