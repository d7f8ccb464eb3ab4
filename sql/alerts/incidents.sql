-- Each incident with what an alert says of it. The costliest come first.
WITH lately AS (
    SELECT turbine, first_alarm, avg(lost_energy_mwh) AS mwh_per_day, count(lost_energy_mwh) AS days
    FROM (FROM daily_alarms WHERE alarm QUALIFY day > max(day) OVER (PARTITION BY turbine, first_alarm) - 14)
    GROUP BY turbine, first_alarm
)
SELECT
    incidents.*,
    -- The last two weeks' mean. A young incident has few alarm days, and takes all days since its onset.
    CASE
        WHEN days >= 7 THEN mwh_per_day
        ELSE lost_energy_mwh / greatest(first_alarm - onset + alarm_days, 1)
    END AS lost_mwh_per_day,
    (
        SELECT median(performance_ratio)
        FROM daily_alarms AS later
        WHERE later.turbine = incidents.turbine AND later.day BETWEEN end_day + 1 AND end_day + 21
    ) AS performance_after,
    CASE WHEN moved THEN summary END AS summary,
    advice,
    outcome AS repair_outcome,
    decided_on AS repair_decided_on
FROM incidents
LEFT JOIN lately USING (turbine, first_alarm)
LEFT JOIN diagnoses USING (turbine, incident_id)
LEFT JOIN repairs USING (turbine, incident_id)
ORDER BY lost_energy_mwh DESC NULLS LAST, turbine, first_alarm
