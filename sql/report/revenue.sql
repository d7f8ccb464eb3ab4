-- The energy from $start until $stop and its value, by the meter if $metered and else by the turbines.
-- A meter's period spreads its energy evenly over its time. The two prices are of the time that `site_prices` covers.
WITH energy AS (
    SELECT
        piece_start AS start_time,
        piece_end AS end_time,
        energy_mwh * (epoch(piece_end - piece_start) / epoch(meter.end_time - meter.start_time)) AS mwh,
        meter.start_time < $start OR meter.end_time > $stop AS straddles
    FROM by_hour('site_meter', $start, $stop) AS meter
    WHERE $metered
    UNION ALL
    SELECT start_time, end_time, produced_mwh, false
    FROM ledger
    WHERE NOT $metered AND start_time >= $start AND start_time < $stop AND (state <> 'no_data' OR produced_mwh <> 0)
),
terms AS (
    SELECT
        mwh,
        if(straddles, mwh, 0) AS prorated_mwh,
        mwh * price_per_mwh AS revenue,
        mwh * series_share AS series_mwh,
        mwh * series_part AS series_revenue,
        epoch(end_time - start_time) / 3600 * series_share AS series_hours,
        epoch(end_time - start_time) / 3600 * series_part AS price_hours
    FROM energy JOIN span_prices('energy', CAST($fallback AS DOUBLE), $start, $stop) USING (start_time, end_time)
),
sums AS (SELECT CAST(sum(CAST(COLUMNS(*) AS DECIMAL(38, 9))) AS DOUBLE) FROM terms)
SELECT
    mwh,
    prorated_mwh,
    revenue,
    if(series_mwh > 0, series_revenue / series_mwh, NULL) AS captured_per_mwh,
    price_hours / nullif(series_hours, 0) AS mean_per_mwh
FROM sums
