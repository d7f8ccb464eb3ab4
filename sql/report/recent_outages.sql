-- The stops that are open, or lasted until $since or later.
FROM outages WHERE end_time IS NULL OR end_time >= $since ORDER BY turbine, start_time
