-- The ledger's losses by local month, state and category, valued at your table of hourly prices.
-- It needs a table `prices` of `hour` (its start, UTC) and `price` (per MWh), such as:
--   CREATE TEMP TABLE prices AS FROM 'prices.csv';
-- Several prices in one hour are averaged. Energy in hours without a price is in unpriced_mwh, and not in lost_revenue.
WITH hourly AS (
    SELECT date_trunc('hour', make_timestamp(epoch_us(hour))) AS hour, avg(price) AS price FROM prices GROUP BY 1
),
spans AS (
    SELECT *, potential_mwh - produced_mwh AS lost_mwh
    FROM ledger LEFT JOIN hourly ON hour = date_trunc('hour', start_time)
    WHERE state <> 'no_data'
)
SELECT
    date_trunc('month', local_day)::DATE AS month,
    state,
    category,
    round(sum(lost_mwh), 1) AS lost_energy_mwh,
    round(sum(lost_mwh * price), 2) AS lost_revenue,
    round(sum(if(price IS NULL, lost_mwh, 0)), 1) AS unpriced_mwh
FROM spans
GROUP BY ALL
ORDER BY month, lost_revenue DESC NULLS LAST, state, category;
