-- The one place in which past energy becomes money.

-- A site's series from `first` until `stop`, cut at UTC hours into the pieces from `piece_start` to `piece_end`.
CREATE OR REPLACE TEMP MACRO by_hour(series, first, stop) AS TABLE
SELECT *, greatest(hour, start_time, first) AS piece_start, least(hour + INTERVAL 1 HOUR, end_time, stop) AS piece_end
FROM (
    SELECT *, unnest(range(date_trunc('hour', greatest(start_time, first)), least(end_time, stop), INTERVAL 1 HOUR)) AS hour
    FROM query_table(series)
    WHERE start_time < stop AND end_time > first
);

-- The time-weighted price of each `start_time` and `end_time` of `spans`, which lie within one UTC hour each.
-- Where `site_prices` has none, `fallback` counts. Without that, such time adds nothing, and a span of it has no price.
CREATE OR REPLACE TEMP MACRO span_prices(spans, fallback, first, stop) AS TABLE
WITH shares AS (
    SELECT
        span.*,
        piece_start,
        price_per_mwh AS price,
        epoch(least(span.end_time, piece_end) - greatest(span.start_time, piece_start))
            / epoch(span.end_time - span.start_time) AS share
    FROM (SELECT DISTINCT start_time, end_time FROM query_table(spans)) AS span
    LEFT JOIN by_hour('site_prices', first, stop)
        ON hour = date_trunc('hour', span.start_time) AND piece_start < span.end_time AND piece_end > span.start_time
)
SELECT
    start_time,
    end_time,
    coalesce(sum(share ORDER BY piece_start) FILTER (price IS NOT NULL), 0) AS series_share,
    sum(share * price ORDER BY piece_start) AS series_part,
    coalesce(series_part + (1 - series_share) * fallback, series_part, fallback) AS price_per_mwh
FROM shares
GROUP BY start_time, end_time;

-- The lines of `account` in money, for each `key` of `spans`. They are NULL if none of its spans has a price.
CREATE OR REPLACE TEMP MACRO money(spans) AS TABLE
WITH amounts AS (
    SELECT
        key,
        state,
        event_id IS NOT NULL AS in_event,
        CAST(sum(CAST(produced_mwh * price_per_mwh AS DECIMAL(18, 6))) AS DOUBLE) AS produced,
        CAST(sum(CAST((potential_mwh - produced_mwh) * price_per_mwh AS DECIMAL(18, 6))) AS DOUBLE) AS lost
    FROM query_table(spans)
    GROUP BY ALL
),
terms AS (
    SELECT
        key,
        produced + lost AS potential_money,
        produced AS produced_money,
        lost AS lost_money,
        if(state = 'stopped', 1, 0) * lost AS stopped_money,
        if(state = 'curtailed', 1, 0) * lost AS commanded_money,
        if(state = 'mode', 1, 0) * lost AS mode_money,
        if(state = 'derated', 1, 0) * lost AS derated_money,
        if(state = 'storm', 1, 0) * lost AS storm_money,
        if(state = 'running', 1, 0) * lost AS shortfall_money,
        if(in_event, 1, 0) * shortfall_money AS incident_money,
        if(in_event, 0, 1) * shortfall_money AS other_money
    FROM amounts
)
SELECT key, CAST(sum(CAST(COLUMNS('_money$') AS DECIMAL(38, 6))) AS DOUBLE) FROM terms GROUP BY key;
