-- The rows of `outages` that touch the time from $start until $stop, with the hours and the energy of that part.
-- A day's part that lies across one of those times is shared out evenly.
WITH parts AS (
    SELECT
        turbine,
        day,
        unnest(outage_starts) AS start_time,
        unnest(outage_ends) AS part_end,
        unnest(outage_hours) AS hours,
        unnest(outage_lost_mwh) AS mwh
    FROM daily_energy
    WHERE day BETWEEN CAST($start AS DATE) AND CAST($stop AS DATE)
),
shares AS (
    SELECT
        *,
        greatest(start_time, day) AS part_start,
        epoch(least(part_end, $stop) - greatest(part_start, $start)) / epoch(part_end - part_start) AS share
    FROM parts
),
inside AS (
    SELECT turbine, start_time, sum(hours * share) AS hours, sum(mwh * share) AS lost_energy_mwh
    FROM shares
    WHERE share > 0
    GROUP BY turbine, start_time
)
SELECT outages.* REPLACE (inside.hours AS hours, inside.lost_energy_mwh AS lost_energy_mwh)
FROM outages JOIN inside USING (turbine, start_time)
ORDER BY start_time, turbine
