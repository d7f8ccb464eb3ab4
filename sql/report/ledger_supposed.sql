-- The ledger, had the contract excused the stop whose id is in the variable `stop_id` by the share `stop_excused`.
CREATE OR REPLACE TEMP VIEW ledger_supposed AS
SELECT * REPLACE (if(outage_id = getvariable('stop_id'), getvariable('stop_excused'), excused_share) AS excused_share)
FROM ledger
