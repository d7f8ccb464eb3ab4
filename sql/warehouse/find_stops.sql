-- For each object of a JSON list, the stop with its name, or else the one of its turbine that holds its time or begins
-- within an hour of it.
WITH wanted AS (
    SELECT unnest(from_json_strict(?, '[{"name": "VARCHAR", "turbine": "VARCHAR", "time": "TIMESTAMP"}]'), max_depth := 2)
),
found AS (
    SELECT name, outage_id, outages.turbine, start_time FROM wanted JOIN outages ON outage_id = name
    UNION ALL
    SELECT name, outage_id, turbine, start_time
    FROM (FROM wanted ANTI JOIN outages ON outage_id = name) JOIN outages USING (turbine)
    WHERE time >= start_time - INTERVAL 1 HOUR AND time < coalesce(end_time, 'infinity')
)
SELECT DISTINCT ON (name) * FROM found ORDER BY name, start_time
