-- The rows of `monthly_energy`.
WITH spans AS (SELECT *, {turbine: turbine, month: CAST(date_trunc('month', local_day) AS DATE)} AS key FROM ledger)
SELECT key.turbine, key.month, * FROM account('spans', basis := getvariable('basis')) ORDER BY key
