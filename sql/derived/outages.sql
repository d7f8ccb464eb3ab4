-- The rows of `outages`.
WITH newest AS (
    SELECT turbine, if(arg_max(outage_open, start_time), max(outage_start), NULL) AS open_since FROM ledger GROUP BY turbine
),
spans AS (SELECT *, outage_id AS key FROM ledger WHERE outage_id IS NOT NULL)
SELECT
    turbine,
    outage_start AS start_time,
    if(outage_start = open_since, NULL, max(outage_end)) AS end_time,
    sum(epoch_us(ledger.end_time) - epoch_us(ledger.start_time)) / 3.6e9 AS hours,
    sum(CAST(potential_mwh - produced_mwh AS DECIMAL(18, 9))) AS lost_energy_mwh,
    arg_min(message, ledger.start_time) AS message,
    sum(CAST(wind_hours AS DECIMAL(18, 9))) AS wind_hours,
    max(outage_last_row) AS last_time,
    outage_id,
    category,
    min(excused_share) = 1 AS excused,
    arg_min_null(code, ledger.start_time) FILTER (message IS NOT NULL) AS code,
    'new' AS state,  -- The journal's word is added at publishing.
    allocation_id,
    if(count(price_per_mwh) = count(*), any_value(lost_money), NULL) AS lost_revenue
FROM spans AS ledger JOIN newest USING (turbine) JOIN money('spans') USING (key)
GROUP BY turbine, outage_start, outage_id, category, allocation_id, open_since
ORDER BY turbine, outage_start
