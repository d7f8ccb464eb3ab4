-- The turbines with a gain that began after the period's first day, and was found by its last.
SELECT DISTINCT turbine
FROM (
    SELECT turbine, unnest(from_json(finding_facts, '[{"kind": "VARCHAR", "start_day": "DATE"}]'), recursive := true)
    FROM daily_alarms
    WHERE finding_facts IS NOT NULL AND day >= $first AND day < $stop
)
WHERE kind = 'gain' AND start_day > $first
