-- The stops that are open, or lasted until $since or later.
-- An earlier release's have no category.
SELECT * REPLACE (coalesce(category, 'unknown') AS category)
FROM outages WHERE end_time IS NULL OR end_time >= $since ORDER BY turbine, start_time
