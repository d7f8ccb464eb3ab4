-- The money of the local days from $first to $last: by category, and with the key '' for the whole.
WITH spans AS (
    SELECT *, unnest(['', if(state = 'running', NULL, category)]) AS key FROM ledger WHERE local_day BETWEEN $first AND $last
)
FROM money('spans') WHERE key IS NOT NULL ORDER BY key
