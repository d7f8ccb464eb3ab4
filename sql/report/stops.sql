-- Each day's part of every stop, from $start until $stop. Times are milliseconds since 1970.
WITH parts AS (
    SELECT
        turbine,
        day,
        unnest(outage_starts) AS start_time,
        unnest(outage_hours) AS hours,
        unnest(outage_lost_mwh) AS mwh,
        unnest(outage_messages) AS message,
        unnest(outage_categories) AS category,
        outage_open AND unnest(outage_starts) = list_max(outage_starts) AS goes_on
    FROM daily_energy
    WHERE day >= $start AND day < $stop AND turbine IN (SELECT unnest($turbines))
)
SELECT turbine, epoch_ms(day) AS time, epoch_ms(start_time) AS start, round(hours, 2) AS hours, round(mwh, 4) AS mwh, message, category, goes_on
FROM parts
ORDER BY turbine, day, start_time
