-- Each id of an incident or an event, with the turbine and the days of that incident, or of the event's latest.
-- An event also has its other turbines.
WITH spans AS (SELECT *, first_alarm + CAST(alarm_days - 1 AS INTEGER) AS last_day FROM incidents)
SELECT incident_id, true, turbine, onset, last_day, CAST([] AS VARCHAR[]) FROM spans
UNION ALL
(
    SELECT DISTINCT ON (event_id) lower(event_id), false, turbine, onset, last_day,
        ARRAY(SELECT DISTINCT other.turbine FROM spans AS other WHERE other.event_id = spans.event_id AND other.turbine <> spans.turbine ORDER BY 1)
    FROM spans
    ORDER BY last_day DESC, turbine
)
