-- The stops whose ids are remembered: those that have an entry, and those that an alert can have named lately.
SELECT outage_id, turbine, start_time, last_time
FROM outages
WHERE outage_id IN (SELECT incident_id FROM journal)
   OR end_time IS NULL
   OR (wind_hours >= 1 AND end_time >= (SELECT max(last_time) FROM outages) - INTERVAL 7 DAY)
