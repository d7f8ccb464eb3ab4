-- The journal's entries, in the file's order.
FROM journal ORDER BY entry
