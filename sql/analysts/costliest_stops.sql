-- The 20 stops that cost most.
-- For those since a day: SET VARIABLE since = DATE '2015-06-01';
SELECT turbine, start_time, end_time, round(hours, 1) AS hours, round(lost_energy_mwh, 1) AS lost_energy_mwh, message,
    round(lost_revenue, 2) AS lost_revenue
FROM outages
WHERE start_time >= coalesce(getvariable('since')::TIMESTAMP, start_time)
ORDER BY outages.lost_energy_mwh DESC, start_time, turbine
LIMIT 20;
