-- The farm's energy account from each day in $starts to its newest day.
WITH days AS (
    -- An incident's loss is the shortfall and the derated energy of its days.
    SELECT *, shortfall_mwh * CAST(EXISTS (
        FROM incidents
        WHERE turbine = daily_energy.turbine AND day BETWEEN onset AND coalesce(end_day, day)
          AND lost_energy_mwh > 0 AND state IS DISTINCT FROM 'dismissed'
    ) AS INTEGER) AS incident_mwh
    FROM daily_energy
)
SELECT
    first_day,
    max(day) AS last_day,
    coalesce(sum(COLUMNS('^(potential|produced|stopped|curtailed|mode|derated|storm|shortfall|incident)_mwh$')), 0),
    coalesce(sum(curtailed_mwh - mode_mwh), 0) AS commanded_mwh,
    coalesce(sum(shortfall_mwh - incident_mwh), 0) AS other_mwh,
    coalesce(sum(COLUMNS('^(data|no_data|stopped)_hours$')), 0),
    1 - sum(days.stopped_hours) / nullif(sum(days.data_hours), 0) AS time_availability,
    1 - sum(days.stopped_mwh + days.derated_mwh)
        / nullif(sum(days.produced_mwh + days.stopped_mwh + days.derated_mwh), 0) AS energy_availability
FROM (SELECT DISTINCT unnest($starts) AS first_day) JOIN days ON day >= first_day
GROUP BY first_day
