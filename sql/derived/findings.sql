-- The rows of `findings`. A day of `daily_alarms` lists the findings that it made or revised.
WITH revisions AS (
    SELECT
        turbine,
        day,
        unnest(
            from_json(finding_facts, '[{"kind": "VARCHAR", "start_day": "DATE", "end_day": "DATE"}]'),
            recursive := true
        ),
        unnest(findings ->> '$[*].message') AS message
    FROM daily_alarms
    WHERE finding_facts IS NOT NULL
)
SELECT turbine, kind, start_day, end_day, message, min(day) OVER finding AS found_day, NULL AS component,
    NULL AS excess_k, NULL AS load, NULL AS finding_id, 'new' AS state  -- Publishing fills the last two from the journal.
FROM revisions
WINDOW finding AS (PARTITION BY turbine, kind, start_day)
QUALIFY day = max(day) OVER finding
ORDER BY turbine, start_day, kind
