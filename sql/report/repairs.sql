-- The recorded repairs, the latest first.
FROM repairs ORDER BY repaired_on DESC, turbine, incident_id
