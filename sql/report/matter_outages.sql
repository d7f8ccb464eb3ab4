-- The stops that can be part of a listed matter: all of $turbines, and those that are open, had $hours with wind,
-- have an entry in the journal, or adjoin another. On a large farm that is a small part of `outages`.
FROM outages
WINDOW in_order AS (PARTITION BY turbine ORDER BY start_time)
QUALIFY turbine IN (SELECT unnest($turbines))
     OR end_time IS NULL
     OR wind_hours >= $hours
     OR outage_id IN (SELECT incident_id FROM journal)
     OR start_time = lag(end_time) OVER in_order
     OR end_time = lead(start_time) OVER in_order
ORDER BY turbine, start_time
