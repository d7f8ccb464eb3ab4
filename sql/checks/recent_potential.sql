-- The potential energy of the days that recent_outages covers, and of the week before them.
SELECT turbine, day, potential_mwh
FROM daily_energy
WHERE day >= (SELECT max(day) FROM daily_energy) - 127
