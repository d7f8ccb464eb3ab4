-- Each turbine's first and last local day in the ledger $ledger, and the end of its last span.
SELECT turbine, min(local_day) AS first_day, max(local_day) AS last_day, max(end_time) AS end_time
FROM query_table($ledger)
GROUP BY turbine
