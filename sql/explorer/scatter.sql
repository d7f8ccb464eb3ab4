-- The signal v0 against v1. Of more than $most rows, each turbine keeps its first in every cell of a grid of
-- 100 by 60, so that no outlier is lost. `rows` counts those for which a point stands.
WITH pairs AS MATERIALIZED (
    SELECT list_position($turbines, turbine) - 1 AS place, epoch_ms(timestamp) AS time, v1 AS x, v0 AS y
    FROM ({rows})
    WHERE abs(v0) < 1e300 AND abs(v1) < 1e300
),
extent AS (
    SELECT count(*) AS total, nullif(max(x) - min(x), 0) / 100 AS width, nullif(max(y) - min(y), 0) / 60 AS height
    FROM pairs
)
SELECT place, min(time) AS time, round(arg_min(x, time), 4) AS x, round(arg_min(y, time), 4) AS y, count(*) AS rows
FROM pairs, extent
GROUP BY place, floor(pairs.x / width), floor(pairs.y / height), CASE WHEN total <= $most THEN pairs.time END
ORDER BY place DESC, time
