-- Each turbine's potential energy by day, from $since on.
SELECT turbine, day, potential_mwh FROM daily_energy WHERE day >= $since
