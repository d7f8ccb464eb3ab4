-- The farm's energy account from each local day in $starts to its newest.
WITH spans AS (
    FROM undismissed_spans() JOIN (SELECT DISTINCT unnest($starts) AS key) ON local_day >= key
)
SELECT key AS first_day, (SELECT max(local_day) FROM ledger) AS last_day, * FROM account('spans')
