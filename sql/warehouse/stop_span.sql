-- The exact first and last time of the stop with this id, also while it is open.
SELECT min(start_time), max(end_time) FROM ledger WHERE outage_id = ?
