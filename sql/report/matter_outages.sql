-- The stops that can be part of a listed matter: all of $turbines, and those that are open, had $hours with wind,
-- have an entry in the journal, or adjoin another. On a large farm that is a small part of `outages`.
FROM outages
WHERE turbine IN (SELECT unnest($turbines))
   OR outage_id IN (SELECT incident_id FROM journal)
   OR end_time IS NULL
   OR wind_hours >= $hours
   OR (turbine, start_time) IN (SELECT (turbine, end_time) FROM outages WHERE end_time IS NOT NULL)
   OR (turbine, end_time) IN (SELECT (turbine, start_time) FROM outages)
ORDER BY turbine, start_time
