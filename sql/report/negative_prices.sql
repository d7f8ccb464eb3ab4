-- What stops and commands held back at negative prices on the local days from $first to $last. No row if nothing.
WITH spans AS (
    SELECT *, 0 AS key
    FROM ledger
    WHERE local_day BETWEEN $first AND $last AND state IN ('stopped', 'curtailed') AND price_per_mwh < 0
)
SELECT categorised_mwh AS avoided_mwh, -lost_money AS saved FROM account('spans') JOIN money('spans') USING (key)
