-- For each object of a JSON list, the stop of its turbine that holds its time or begins within an hour of it.
WITH wanted AS (
    SELECT unnest(from_json_strict(?, '[{"name": "VARCHAR", "turbine": "VARCHAR", "time": "TIMESTAMP"}]'), max_depth := 2)
)
SELECT DISTINCT ON (name) name, outage_id, turbine, start_time
FROM wanted JOIN outages USING (turbine)
WHERE time >= start_time - INTERVAL 1 HOUR AND time < coalesce(end_time, 'infinity')
ORDER BY name, start_time
