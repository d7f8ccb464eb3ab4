-- Each turbine's last 365 local days, scaled to a year: its potential, and what it would make in the time that it ran.
WITH spans AS NOT MATERIALIZED (SELECT *, turbine AS key FROM ledger WHERE local_day >= $first)
SELECT
    key AS turbine,
    first_day,
    last_day,
    data_hours / 24 AS data_days,
    greatest(8760 * (produced_mwh - counter_mwh + derated_mwh + shortfall_mwh) / data_hours, 0) AS running_mwh,
    greatest(8760 * (potential_mwh - counter_mwh) / data_hours, 0) AS potential_mwh
FROM account('spans')
JOIN (SELECT key, min(local_day) AS first_day, max(local_day) AS last_day FROM spans GROUP BY key) USING (key)
WHERE data_hours > 0
