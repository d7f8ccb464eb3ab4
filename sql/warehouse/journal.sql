-- The journal's entries in order.
SELECT * FROM journal ORDER BY entry
