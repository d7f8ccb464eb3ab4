-- Incidents that are open and confirmed, and have not been dismissed, the costliest first.
SELECT incident_id, turbine, onset, cause, loss_pct, lost_energy_mwh, state
FROM incidents
WHERE end_day IS NULL AND confirmed_day IS NOT NULL AND state IS DISTINCT FROM 'dismissed'
ORDER BY lost_energy_mwh DESC NULLS LAST, turbine
