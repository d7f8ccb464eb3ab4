-- The ledger's losses by local month, state and category, valued at the prices of their own time.
-- Energy without a price, in site.price or price.per_mwh, is in unpriced_mwh and not in lost_revenue.
WITH spans AS (SELECT *, potential_mwh - produced_mwh AS lost_mwh FROM ledger WHERE state <> 'no_data')
SELECT
    date_trunc('month', local_day)::DATE AS month,
    state,
    category,
    round(sum(lost_mwh), 1) AS lost_energy_mwh,
    round(sum(lost_mwh * price_per_mwh), 2) AS lost_revenue,
    round(sum(if(price_per_mwh IS NULL, lost_mwh, 0)), 1) AS unpriced_mwh
FROM spans
GROUP BY ALL
ORDER BY month, lost_revenue DESC NULLS LAST, state, category;
