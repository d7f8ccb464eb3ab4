-- The state of the repaired finding $finding. Once its heat has returned, it is new until it is acknowledged.
UPDATE findings
SET state = CASE
    WHEN NOT EXISTS (FROM repairs WHERE incident_id = $finding AND returned_on IS NOT NULL) THEN 'repaired'
    WHEN (SELECT arg_max(action, entry) FROM journal WHERE incident_id = $finding AND action NOT IN ('note', 'assigned')) = 'acknowledged' THEN 'acknowledged'
    ELSE 'new'
END
WHERE finding_id = $finding
