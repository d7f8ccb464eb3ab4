-- The watched sensors whose values ended in the last year, though their turbine has run on five judged days since.
WITH sensors AS (
    SELECT turbine, signal, max(day) AS last_day FROM component_days GROUP BY ALL
),
silent AS (
    SELECT turbine, signal, last_day
    FROM sensors JOIN daily_alarms USING (turbine) JOIN daily_energy USING (turbine, day)
    WHERE day > last_day AND status <> 'no_data' AND produced_mwh > 0
    GROUP BY ALL
    HAVING count(*) >= 5 AND max(day) - last_day <= 365
),
-- A column that leaves the exports ends on slightly different days, since some turbines stood still.
by_signal AS (
    SELECT signal, list(turbine ORDER BY turbine) AS turbines, max(last_day) AS last_day FROM silent GROUP BY ALL
)
SELECT list(signal ORDER BY signal) AS signals, turbines, last_day FROM by_signal GROUP BY ALL ORDER BY last_day, signals
