-- The status log's messages, by the energy that their stops cost.
-- For the stops since a day: SET VARIABLE since = DATE '2015-06-01';
SELECT
    message,
    count(*) AS stops,
    count(DISTINCT turbine) AS turbines,
    round(sum(hours), 1) AS hours,
    round(sum(lost_energy_mwh), 1) AS lost_energy_mwh
FROM outages
WHERE start_time >= coalesce(getvariable('since')::TIMESTAMP, start_time)
GROUP BY message
ORDER BY lost_energy_mwh DESC, message;
