-- Each turbine's part in each of the ledger's caps since the local day $first. The caps of an event that is open on
-- the turbine are left out, as it is listed itself, and so are those on the days of a repaired or dismissed incident.
WITH spans AS (
    SELECT *, {event_id: event_id, turbine: turbine} AS key
    FROM ledger
    WHERE state = 'derated' AND local_day >= $first AND category IN (SELECT unnest($categories)) AND NOT EXISTS (
        FROM incidents
        WHERE incidents.turbine = ledger.turbine AND incidents.event_id = ledger.event_id AND confirmed_day IS NOT NULL AND (
            end_day IS NULL
            OR incidents.state IN ('repaired', 'dismissed') AND CAST(start_time AS DATE) BETWEEN onset AND end_day
        )
    )
)
SELECT key.event_id AS reference, key.turbine AS turbine, start, "end", derated_mwh AS lost_mwh
FROM account('spans')
JOIN (SELECT key, min(start_time) AS start, max(end_time) AS "end" FROM spans GROUP BY key) USING (key)
WHERE derated_mwh > 0
ORDER BY start, turbine, reference
