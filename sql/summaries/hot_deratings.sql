-- The derated time that each running_hot finding explains, and the first alarms of the incidents in it.
WITH hot AS (
    -- Both dates are estimates, so a derating may seem to begin a little before the heat.
    SELECT *, start_day - getvariable('together_days') AS first_day, coalesce(end_day, (SELECT max(day) FROM daily_alarms)) AS last_day
    FROM findings
    WHERE kind = 'running_hot'
),
held_down AS (
    SELECT turbine, start_time, end_time, state, category, decided_by, potential_mwh - produced_mwh AS mwh, date_trunc('hour', start_time) AS hour
    FROM ledger
    WHERE state IN ('derated', 'curtailed') AND start_time >= (SELECT min(first_day) - 30 FROM hot)
),
-- Hours in which two turbines or more, and at least half of the farm, were held down.
farm_hours AS (
    SELECT hour FROM held_down GROUP BY hour HAVING count(DISTINCT turbine) >= greatest(2, (SELECT count(DISTINCT turbine) / 2 FROM daily_alarms))
),
-- A cap that keeps to hours, to a sector or to the cold is a mode of the controller.
alarms AS (
    SELECT
        incidents.turbine, incidents.onset, incidents.first_alarm, day AS last_alarm,
        incidents.cause = 'derate' AND coalesce(
            (cause_facts ->> '$.confinement.family') = 'heat' AND (cause_facts ->> '$.confinement.end') = '0', true
        ) AS may_be_heat
    FROM incidents JOIN daily_alarms ON daily_alarms.turbine = incidents.turbine AND day = incidents.first_alarm + CAST(incidents.alarm_days - 1 AS INTEGER)
    WHERE incidents.cause IN ('derate', 'farm_wide', 'icing')
),
spans AS (
    SELECT
        finding_id, component, hot.turbine, start_day, start_time, first_alarm, mwh, last_day - first_day + 1 AS days,
        CAST(epoch(end_time - start_time) / 3600 AS DECIMAL(18, 9)) AS hours,
        start_time < first_day AS is_earlier,
        NOT is_earlier AND coalesce(may_be_heat AND onset >= first_day, true) AS is_with_heat
    FROM hot
    JOIN (FROM held_down ANTI JOIN farm_hours USING (hour)) AS own
        ON own.turbine = hot.turbine AND CAST(start_time AS DATE) BETWEEN first_day - 30 AND last_day
    LEFT JOIN alarms ON alarms.turbine = hot.turbine AND CAST(start_time AS DATE) BETWEEN onset AND last_alarm
    WHERE own.state = 'derated' AND coalesce(category, '') NOT IN ('grid', 'requested') AND decided_by <> 'user'
),
-- More than a stray row, and at twice the rate of the 30 days before.
explaining AS (
    SELECT finding_id FROM spans GROUP BY finding_id, days
    HAVING sum(hours) FILTER (is_with_heat) >= greatest(6, 2 * days * coalesce(sum(hours) FILTER (is_earlier), 0) / 30)
),
-- Time counts once, for the component that was hot first, so that a later finding takes nothing that was announced.
explained AS (
    FROM spans SEMI JOIN explaining USING (finding_id)
    WHERE is_with_heat
    QUALIFY rank() OVER (PARTITION BY turbine, start_time ORDER BY start_day, component) = 1
)
SELECT
    finding_id,
    turbine,
    component,
    sum(hours)::DOUBLE AS derated_hours,
    sum(CAST(mwh AS DECIMAL(18, 9)))::DOUBLE AS derated_mwh,
    coalesce(list(DISTINCT first_alarm ORDER BY first_alarm) FILTER (first_alarm IS NOT NULL), []) AS first_alarms
FROM explained
GROUP BY finding_id, turbine, component
HAVING derated_hours >= 6
ORDER BY derated_hours, finding_id
