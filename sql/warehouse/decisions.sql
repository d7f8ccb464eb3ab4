-- A number that changes with all that the journal does to the tables, but for notes, assignments and acknowledgements.
WITH parts AS (
    SELECT concat_ws(' ', incident_id, turbine, first_alarm, if(state = 'acknowledged', 'new', state)) AS part FROM incidents
    UNION ALL
    SELECT concat_ws(' ', finding_id, turbine, kind, start_day, if(state = 'acknowledged', 'new', state)) FROM findings
    UNION ALL
    SELECT concat_ws(' ', outage_id, state) FROM outages WHERE state IN ('dismissed', 'repaired')
    UNION ALL
    SELECT CAST(journal AS VARCHAR) FROM journal WHERE problem IS NOT NULL OR action NOT IN ('note', 'acknowledged', 'assigned')
)
SELECT CAST(sum(hash(part)) AS VARCHAR) FROM parts
