-- The stops that are open or ended in the farm's latest 120 days, from which no_open_outages works.
SELECT *
FROM outages
WHERE end_time IS NULL OR end_time >= (SELECT max(day) FROM daily_energy) - 120
ORDER BY turbine, start_time
