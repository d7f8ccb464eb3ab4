-- The stops that can be part of a listed matter: all of $turbines, and those that are open, had $hours with wind,
-- have an entry in the journal, or adjoin another. On a large farm that is a small part of `outages`.
WITH adjoining AS (
    SELECT unnest([earlier.outage_id, later.outage_id])
    FROM outages AS earlier JOIN outages AS later ON later.turbine = earlier.turbine AND later.start_time = earlier.end_time
)
FROM outages
WHERE list_contains($turbines, turbine)
   OR end_time IS NULL
   OR wind_hours >= $hours
   OR outage_id IN (SELECT incident_id FROM journal UNION ALL FROM adjoining)
ORDER BY turbine, start_time
