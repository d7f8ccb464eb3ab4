-- The day of each repair in force, whether or not it has been checked.
SELECT incident_id, arg_max(repaired_on, entry)
FROM journal
WHERE action IN ('repaired', 'dismissed', 'reopened') AND problem IS NULL
GROUP BY incident_id
HAVING arg_max(action, entry) = 'repaired'
