-- The energy from $start until $stop and its value, by the meter if $metered and else by the turbines.
-- A reading of more than an hour is spread over its hours like the turbines' power, and evenly if they made nothing.
-- An hour without their data takes the reading's mean power. The `series_` sums are of the time that `site_prices` covers.
WITH hourly AS (
    SELECT
        date_trunc('hour', start_time) AS hour,
        greatest(CAST(sum(CAST(produced_mwh AS DECIMAL(18, 9))) FILTER (state <> 'no_data') AS DOUBLE), 0)
            / sum(epoch(end_time - start_time)) FILTER (state <> 'no_data')
            * count(DISTINCT turbine) AS power
    FROM ledger
    WHERE $metered AND start_time >= $start AND start_time < $stop
    GROUP BY ALL
),
pieces AS (
    SELECT
        *,
        epoch(piece_end - piece_start) AS seconds,
        end_time - start_time > INTERVAL 1 HOUR AS is_long,
        sum(power * seconds) OVER reading / sum(seconds) FILTER (power IS NOT NULL) OVER reading AS mean_power
    FROM by_hour('site_meter', $start, $stop) LEFT JOIN hourly USING (hour)
    WINDOW reading AS (PARTITION BY start_time ORDER BY piece_start ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
),
energy AS (
    SELECT
        piece_start AS start_time,
        piece_end AS end_time,
        energy_mwh * (seconds / epoch(pieces.end_time - pieces.start_time))
            * if(is_long AND mean_power > 0, coalesce(power / mean_power, 1), 1) AS mwh,
        pieces.start_time < $start OR pieces.end_time > $stop AS straddles,
        is_long
    FROM pieces
    WHERE $metered
    UNION ALL
    SELECT start_time, end_time, produced_mwh, false, false
    FROM ledger
    WHERE NOT $metered AND start_time >= $start AND start_time < $stop AND (state <> 'no_data' OR produced_mwh <> 0)
),
terms AS (
    SELECT
        mwh,
        if(straddles, mwh, 0) AS prorated_mwh,
        if(is_long, mwh, 0) AS shaped_mwh,
        mwh * price_per_mwh AS revenue,
        mwh * series_share AS series_mwh,
        mwh * series_part AS series_revenue,
        epoch(end_time - start_time) / 3600 * series_share AS series_hours,
        epoch(end_time - start_time) / 3600 * series_part AS price_hours
    FROM energy JOIN span_prices('energy', CAST($fallback AS DOUBLE), $start, $stop) USING (start_time, end_time)
)
SELECT CAST(sum(CAST(COLUMNS(*) AS DECIMAL(38, 9))) AS DOUBLE) FROM terms
