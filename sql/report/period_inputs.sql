-- Counts and checksums of what the report from $start to $stop is made from: before it, in it, and in the rest of its
-- last UTC day, which is judged as one. Issues store them, so a column that is added here would pass for a correction.
-- A row is of one turbine, or of one of the period's local days, numbered from 0, which begin at $midnights.
CREATE OR REPLACE TEMP MACRO thousandths(value) AS coalesce(CAST(TRY_CAST(1000 * value AS BIGINT) AS HUGEINT), 1);

WITH items AS NOT MATERIALIZED (
    SELECT
        'rows' AS source,
        turbine,
        timestamp AS start_time,
        timestamp AS end_time,
        -- Weighted by the time, so that values which change places are noticed.
        CAST(1 + epoch_ms(timestamp) // 60000 % 1009 AS HUGEINT) * (
            3 * thousandths(wind_speed_ms) + 5 * thousandths(power_kw) + 7 * thousandths(temperature_c)
            + 11 * thousandths(pitch_deg) + 13 * thousandths(wind_direction_deg) + 17 * thousandths(wind_speed_std_ms)
            + 19 * thousandths(power_limit_kw) + 23 * thousandths(rotor_speed_rpm) + 29 * thousandths(energy_kwh)
        ) AS checksum
    FROM raw_scada
    UNION ALL
    SELECT
        if(end_time IS NULL, 'open_log', 'log'),
        turbine,
        start_time,
        coalesce(end_time, $stop),
        md5_number_lower(concat_ws(' ', start_time, end_time, code, message, category))
    FROM log_events
    WHERE severity = 'stop'
    UNION ALL
    SELECT 'meter', '', start_time, end_time, md5_number_lower(concat_ws(' ', start_time, end_time, round(energy_mwh, 6)))
    FROM site_meter
    WHERE end_time > $start AND start_time < $stop
    UNION ALL
    SELECT 'prices', '', start_time, end_time, md5_number_lower(concat_ws(' ', start_time, end_time, round(price_per_mwh, 6)))
    FROM site_prices
    WHERE end_time > $start AND start_time < $stop
    UNION ALL
    -- Earlier years make the long-term mean, and later ones do where those are fewer than ten.
    SELECT 'wind', '', $start, $start, md5_number_lower(concat_ws(' ', start_time, round(wind_ms, 6), round(density_kg_m3, 6)))
    FROM site_wind
    WHERE start_time < $stop OR (SELECT min(start_time) FROM site_wind) > date_trunc('year', $start) - INTERVAL 10 YEAR
)
SELECT
    source,
    CASE WHEN start_time >= $stop THEN 'after' WHEN end_time < $start THEN 'before' ELSE 'in' END AS part,
    turbine,
    NULL AS day,
    count(*) AS count,
    CAST(sum(checksum) AS VARCHAR) AS checksum
FROM items
WHERE start_time < date_trunc('day', $stop - INTERVAL 1 SECOND) + INTERVAL 1 DAY
GROUP BY ALL
UNION ALL
SELECT source, 'in', NULL, day, count(*), CAST(sum(checksum) AS VARCHAR)
FROM (FROM items WHERE source != 'wind' AND start_time < $stop AND end_time >= $start)
ASOF JOIN (SELECT unnest($midnights) AS midnight, unnest(range(len($midnights))) AS day)
    ON greatest(start_time, $start) >= midnight
GROUP BY ALL
