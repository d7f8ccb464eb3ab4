-- For each [id, turbine, start, last row] of a JSON list, the turbine's stop that shares most of that time, or begins
-- within an hour of its start.
WITH wanted AS (
    SELECT span[1] AS name, span[2] AS turbine, CAST(span[3] AS TIMESTAMP) AS since, CAST(span[4] AS TIMESTAMP) AS until
    FROM unnest(from_json_strict(?, '[["VARCHAR"]]')) AS spans (span)
)
SELECT DISTINCT ON (name) name, outage_id, turbine, start_time, end_time, last_time
FROM wanted JOIN outages USING (turbine)
WHERE start_time <= greatest(since + INTERVAL 1 HOUR, until) AND since < coalesce(end_time, 'infinity')
ORDER BY name, least(until, end_time) - greatest(since, start_time) DESC, start_time
