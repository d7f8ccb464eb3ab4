-- How each incident's lost energy is spread over its days in the energy account: `share` MWh for each MWh
-- produced. What the account already holds as derated on those days is not counted again.
SELECT
    turbine,
    onset,
    max(day) AS last_day,
    greatest(any_value(lost_energy_mwh) - sum(derated_mwh), 0) / sum(greatest(produced_mwh, 0)) AS share
FROM incidents JOIN daily_energy USING (turbine)
WHERE day BETWEEN onset AND coalesce(end_day, day) AND state IS DISTINCT FROM 'dismissed'
GROUP BY turbine, onset, first_alarm
HAVING sum(greatest(produced_mwh, 0)) > 0
ORDER BY turbine, onset
