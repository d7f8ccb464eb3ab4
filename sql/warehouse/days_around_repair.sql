-- The days of the clearest sensor of the finding $finding, within $days of its repair on $day or while it lasts.
-- The sensor, and whether it is judged against the fleet, are as they stood at the repair, so that later days change no outcome.
WITH revision AS (
    SELECT turbine, start_day, end_day, facts ->> '$.signals[0]' AS signal, (facts ->> 'against') = 'fleet' AS against_fleet
    FROM findings
    JOIN (SELECT turbine, component, day, unnest(finding_facts -> '$[*]') AS facts FROM component_days WHERE finding_facts IS NOT NULL)
        USING (turbine, component)
    WHERE finding_id = $finding AND (facts ->> 'kind') = kind AND CAST(facts ->> 'start_day' AS DATE) = start_day
    ORDER BY day > $day, abs(day - $day)
    LIMIT 1
)
SELECT day - $day AS day_number, load, if(against_fleet, fleet_excess_k, excess_k) AS excess, scatter_k, coalesce(day <= end_day, true) AS lasts
FROM component_days JOIN revision USING (turbine, signal)
WHERE day >= start_day AND day >= $day - $days AND (day <= $day + $days OR lasts)
    AND excess IS NOT NULL AND load IS NOT NULL AND scatter_k IS NOT NULL
ORDER BY day
