-- The farm's energy on its newest day with data before the day $before.
SELECT
    day,
    sum(produced_mwh) AS produced_mwh,
    sum(stopped_mwh + derated_mwh + curtailed_mwh + storm_mwh) AS lost_mwh,
    avg(data_hours) / 24 AS coverage
FROM daily_energy
WHERE day = (SELECT max(day) FROM daily_energy WHERE day < $before AND data_hours > 0)
GROUP BY day
