-- The meter's and the turbines' energy in the intervals from $start until $stop that both cover.
-- An interval is a UTC hour, or one of the meter's periods if they are longer. Such a period cannot be split, so it
-- counts whole if its middle lies in this time, and may lack 0.5% of its turbine-hours.
WITH periods AS (
    SELECT *, end_time - start_time > INTERVAL 1 HOUR AS is_long, start_time + (end_time - start_time) / 2 AS middle
    FROM site_meter
),
short_periods AS (FROM periods WHERE NOT is_long),
intervals AS (
    SELECT start_time, end_time, energy_mwh AS meter_mwh FROM periods WHERE is_long AND middle >= $start AND middle < $stop
    UNION ALL
    SELECT
        min(piece_start),
        max(piece_end),
        sum(energy_mwh * (epoch(piece_end - piece_start) / epoch(end_time - start_time)) ORDER BY piece_start)
    FROM by_hour('short_periods', $start, $stop)
    GROUP BY hour
    HAVING sum(epoch(piece_end - piece_start)) = epoch(least(hour + INTERVAL 1 HOUR, $stop) - greatest(hour, $start))
),
shared AS (
    SELECT
        piece.start_time,
        piece.end_time,
        meter_mwh,
        state = 'no_data' AS is_gap,
        epoch(least(piece_end, ledger.end_time) - greatest(piece_start, ledger.start_time)) AS seconds,
        produced_mwh * (seconds / epoch(ledger.end_time - ledger.start_time)) AS mwh
    FROM by_hour('intervals', TIMESTAMP '1900-01-01', TIMESTAMP '2200-01-01') AS piece
    JOIN ledger ON hour = date_trunc('hour', ledger.start_time)
    WHERE seconds > 0
)
SELECT
    start_time,
    epoch(end_time - start_time) / 3600 AS hours,
    meter_mwh,
    CAST(sum(CAST(mwh AS DECIMAL(18, 9))) AS DOUBLE) AS turbines_mwh,
    sum(if(is_gap, seconds, 0)) / sum(seconds) AS missing_share
FROM shared
WHERE start_time >= (SELECT min(start_time) FROM ledger) AND end_time <= (SELECT max(end_time) FROM ledger)
GROUP BY start_time, end_time, meter_mwh
HAVING missing_share <= if(hours > 1, 0.005, 0)
ORDER BY start_time
