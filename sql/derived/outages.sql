-- The rows of `outages`. Each day of daily_energy lists its part of every outage, under the outage's start.
WITH parts AS (
    SELECT
        turbine,
        day,
        unnest(outage_starts) AS start_time,
        unnest(outage_ends) AS end_time,
        unnest(outage_last_times) AS last_time,
        unnest(outage_hours) AS hours,
        unnest(outage_wind_hours) AS wind_hours,
        unnest(outage_lost_mwh) AS lost_mwh,
        unnest(outage_messages) AS message,
        unnest(outage_codes) AS code,
        unnest(outage_categories) AS category,
        unnest(outage_allocations) AS allocation_id
    FROM daily_energy
),
newest AS (
    SELECT turbine, arg_max(outage_open, day) AS still_stopped, max(list_max(outage_starts)) AS newest_start
    FROM daily_energy
    GROUP BY turbine
)
SELECT
    turbine,
    start_time,
    CASE WHEN NOT (still_stopped AND start_time = newest_start) THEN max(end_time) END AS end_time,
    -- In order, so that the sums are the same to the last bit however the rows are stored.
    list_sum(list(hours ORDER BY day)) AS hours,
    list_sum(list(lost_mwh ORDER BY day)) AS lost_energy_mwh,
    arg_min(message, day) AS message,
    list_sum(list(wind_hours ORDER BY day)) AS wind_hours,
    max(last_time) AS last_time,
    's' || left(md5(turbine || ' ' || start_time), 8) AS outage_id,
    category,
    list_contains(getvariable('excused'), category) AS excused,
    arg_min(code, day) FILTER (message IS NOT NULL) AS code,
    'new' AS state,  -- The journal's word is added at publishing.
    allocation_id
FROM parts JOIN newest USING (turbine)
GROUP BY turbine, start_time, category, allocation_id, still_stopped, newest_start
ORDER BY turbine, start_time
