-- The incidents with their diagnoses and the outcomes of their repairs: open ones first, then the newest.
SELECT
    incidents.*,
    (SELECT d FROM diagnoses AS d WHERE d.incident_id = incidents.incident_id) AS diagnosis,
    (SELECT r FROM repairs AS r WHERE r.incident_id = incidents.incident_id) AS repair
FROM incidents
ORDER BY end_day IS NOT NULL, onset DESC, turbine
