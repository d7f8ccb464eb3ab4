-- Every incident: the open ones first, and the costliest first among them.
SELECT *
FROM incidents
ORDER BY end_day IS NOT NULL, lost_energy_mwh DESC NULLS LAST, turbine, first_alarm
