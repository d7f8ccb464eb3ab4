-- Each id of an incident or an event, with the turbine and the days of that incident, or of the event's latest.
WITH spans AS (SELECT *, first_alarm + CAST(alarm_days - 1 AS INTEGER) AS last_day FROM incidents)
SELECT incident_id, true, turbine, onset, last_day FROM spans
UNION ALL
(SELECT DISTINCT ON (event_id) lower(event_id), false, turbine, onset, last_day FROM spans ORDER BY last_day DESC, turbine)
