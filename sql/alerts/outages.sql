-- The outages of the last half year of each turbine's data, and any that is still open.
SELECT outages.*
FROM outages JOIN (SELECT turbine, max(day) AS newest FROM daily_energy GROUP BY turbine) USING (turbine)
WHERE end_time IS NULL OR end_time > newest - 183
ORDER BY turbine, start_time
