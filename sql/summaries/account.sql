-- The farm's energy account for its last 30 days, its last 12 months and all its time, by local days.
WITH days AS (SELECT min(local_day) AS first_day, max(local_day) AS last_day FROM ledger),
periods AS (
    SELECT period, greatest(days.first_day, last_day - length + 1) AS first_day, last_day
    FROM days, (VALUES ('last_30_days', 30), ('last_12_months', 365), ('all', NULL)) AS lengths (period, length)
),
spans AS (SELECT *, first_day AS key FROM undismissed_spans() JOIN (SELECT DISTINCT first_day FROM periods) ON local_day >= first_day)
SELECT * EXCLUDE (key) FROM periods JOIN (FROM account('spans') JOIN money('spans') USING (key)) ON key = first_day
ORDER BY first_day DESC, period DESC
