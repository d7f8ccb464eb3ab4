-- Each turbine's components and their sensors. The sensor that ran hot last, and then by most, is the first.
WITH sensors AS (
    SELECT
        turbine,
        component,
        signal,
        max(day) FILTER (alarm) AS last_hot_day,
        avg(greatest(excess_k, fleet_excess_k)) FILTER (alarm) AS hot_excess_k
    FROM component_days
    GROUP BY ALL
)
SELECT turbine, component, list(signal ORDER BY last_hot_day DESC, hot_excess_k DESC, signal) AS signals
FROM sensors
GROUP BY ALL
ORDER BY turbine, max(last_hot_day) DESC, component
