-- The signal v0 of each turbine, in bins of $step milliseconds from $start. A bin without a value has no row.
-- Angles get a vector mean, without the readings outside $lowest to $highest unless there are no others.
WITH bins AS (
    SELECT
        turbine,
        (epoch_ms(timestamp) - epoch_ms($start)) // $step AS bin,
        min(epoch_ms(timestamp)) AS time,
        max(epoch_ms(timestamp) + 60000 * period_minutes) AS until,
        count(*) AS rows,
        avg(v0) AS mean,
        min(v0) AS low,
        max(v0) AS high,
        round(degrees(atan2(avg(sin(angle)), avg(cos(angle)))), 9) AS direction
    FROM (
        SELECT *, CASE WHEN $averaging IN ('compass', 'signed_angle') AND v0 BETWEEN $lowest AND $highest THEN radians(v0) END AS angle
        FROM ({rows})
        WHERE abs(v0) < 1e300
    )
    GROUP BY ALL
)
SELECT
    list_position($turbines, turbine) - 1 AS place,
    bin,
    time,
    until,
    rows,
    round(coalesce(CASE WHEN $averaging = 'compass' THEN (direction + 360) % 360 ELSE direction END, mean), 4) AS mean,
    round(low, 4) AS low,
    round(high, 4) AS high
FROM bins
ORDER BY place, bin
