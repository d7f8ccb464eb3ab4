-- What each incident costs at present, the times of a farm's cap, any category that its cap was allocated to, and
-- how the turbine has done since it ended.
WITH lately AS (
    SELECT turbine, first_alarm, avg(lost_energy_mwh) AS mwh_per_day, count(lost_energy_mwh) AS days,
        arg_max(cause_facts, day) ->> 'pattern' AS pattern
    FROM (FROM daily_alarms WHERE alarm QUALIFY day > max(day) OVER (PARTITION BY turbine, first_alarm) - 14)
    GROUP BY turbine, first_alarm
),
-- The costliest three days in a row of its last week.
peaks AS (
    SELECT turbine, first_alarm, arg_max(pct, (mwh, day)) AS peak_loss_pct, max(mwh) AS peak_lost_mwh
    FROM (
        SELECT turbine, first_alarm, day, 100 * (1 - median(performance_ratio) OVER three) AS pct, sum(lost_energy_mwh) OVER three AS mwh
        FROM daily_alarms
        WHERE alarm AND performance_ratio IS NOT NULL AND lost_energy_mwh IS NOT NULL
        WINDOW three AS (PARTITION BY turbine, first_alarm ORDER BY day ROWS 2 PRECEDING)
        QUALIFY day > max(day) OVER (PARTITION BY turbine, first_alarm) - 7
    )
    GROUP BY turbine, first_alarm
),
caps AS (
    SELECT
        turbine,
        first_alarm,
        min(start_time) AS cap_start,
        max(end_time) AS cap_end,
        sum(potential_mwh - produced_mwh) FILTER (decided_by = 'user') AS allocated_mwh,
        arg_max_null(if(decided_by = 'user', category, NULL), start_time) AS last_category
    FROM incidents JOIN ledger USING (turbine, event_id)
    WHERE ledger.state = 'derated' AND CAST(start_time AS DATE) BETWEEN onset AND coalesce(end_day, 'infinity')
    GROUP BY turbine, first_alarm
)
SELECT
    turbine,
    first_alarm,
    pattern IS NOT DISTINCT FROM 'farm_cap' AS is_farm_cap,
    if(is_farm_cap, cap_start, NULL) AS cap_start,
    if(is_farm_cap, cap_end, NULL) AS cap_end,
    if(allocated_mwh > lost_energy_mwh / 2, nullif(last_category, 'unknown'), NULL) AS allocated_to,
    -- The last two weeks' mean. A young incident has few alarm days, and takes all days since its onset.
    CASE
        WHEN days >= 7 THEN mwh_per_day
        ELSE lost_energy_mwh / greatest(first_alarm - onset + alarm_days, 1)
    END AS lost_mwh_per_day,
    peak_loss_pct,
    peak_lost_mwh,
    (
        SELECT median(performance_ratio)
        FROM daily_alarms AS later
        WHERE later.turbine = incidents.turbine AND later.day BETWEEN end_day + 1 AND end_day + getvariable('longest_pause_days')
    ) AS performance_after
FROM incidents
LEFT JOIN lately USING (turbine, first_alarm)
LEFT JOIN peaks USING (turbine, first_alarm)
LEFT JOIN caps USING (turbine, first_alarm)
ORDER BY turbine, first_alarm
