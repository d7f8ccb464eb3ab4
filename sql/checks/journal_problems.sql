-- What is wrong with entries of the journal, such as an incident that has vanished.
SELECT problem
FROM journal
WHERE problem IS NOT NULL
ORDER BY entry
