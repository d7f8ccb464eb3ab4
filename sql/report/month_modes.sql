-- Each operating mode on the local days from $first to $last, with the energy that it lost on them.
WITH spans AS (SELECT *, coalesce(mode, '') AS key FROM ledger WHERE local_day BETWEEN $first AND $last AND state = 'mode')
SELECT key AS mode, turbines, began, mode_mwh AS mwh, lost_money
FROM account('spans')
JOIN money('spans') USING (key)
JOIN (SELECT key, list(DISTINCT turbine) AS turbines, min(local_day) AS began FROM spans GROUP BY key) USING (key)
ORDER BY key
