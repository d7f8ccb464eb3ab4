-- Each turbine's potential energy on the days of that half year.
SELECT turbine, day, potential_mwh
FROM daily_energy
QUALIFY day > max(day) OVER (PARTITION BY turbine) - 183
