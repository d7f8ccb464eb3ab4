-- Incidents gathered into events, the costliest first, with what moved and how a repair turned out.
-- Dismissed and unconfirmed incidents are left out. The cause and the diagnosis are those of the event's costliest incident.
SELECT
    event_id,
    string_agg(DISTINCT turbine, ', ' ORDER BY turbine) AS turbines,
    min(onset) AS onset,
    CASE WHEN bool_and(end_day IS NOT NULL) THEN max(end_day) END AS end_day,
    round(sum(lost_energy_mwh), 1) AS lost_energy_mwh,
    arg_max(cause, lost_energy_mwh) AS cause,
    arg_max(summary, lost_energy_mwh) AS diagnosis,
    arg_max(outcome, repaired_on) AS repair,
    string_agg(incident_id, ', ' ORDER BY onset, turbine) AS incidents
FROM incidents LEFT JOIN diagnoses USING (incident_id, turbine) LEFT JOIN repairs USING (incident_id, turbine)
WHERE state <> 'dismissed' AND confirmed_day IS NOT NULL
GROUP BY event_id
ORDER BY lost_energy_mwh DESC, onset;
