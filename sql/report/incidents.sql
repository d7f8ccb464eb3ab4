-- Open incidents, the costliest first; then past ones, the latest first.
FROM incidents ORDER BY end_day DESC NULLS FIRST, lost_energy_mwh DESC NULLS LAST, turbine, first_alarm
