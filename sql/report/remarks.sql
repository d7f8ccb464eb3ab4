-- A text that changes with the journal's entries, for each turbine's notes, incidents and findings, and for each month's stops.
WITH subjects AS (
    SELECT incident_id, turbine, NULL AS month FROM incidents
    UNION ALL
    SELECT finding_id, turbine, NULL FROM findings
    UNION ALL
    SELECT outage_id, NULL, strftime(month, '%Y-%m')
    FROM outages SEMI JOIN journal ON incident_id = outage_id,
        generate_series(date_trunc('month', outages.start_time - INTERVAL 1 DAY), last_time + INTERVAL 1 DAY, INTERVAL 1 MONTH) AS months (month)
)
SELECT subjects.turbine, month, CAST(sum(hash(CAST(journal AS VARCHAR))) AS VARCHAR)
FROM subjects JOIN journal USING (incident_id)
GROUP BY ALL
UNION ALL
SELECT turbine, NULL, CAST(sum(hash(CAST(journal AS VARCHAR))) AS VARCHAR)
FROM journal
WHERE action = 'note' AND incident_id IS NULL AND problem IS NULL
GROUP BY turbine
