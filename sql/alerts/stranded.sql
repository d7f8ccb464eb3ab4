-- Messages that have reached nobody and wait only for URLs that have since been corrected.
-- :channels is a JSON list of the present ones.
SELECT message
FROM deliveries
GROUP BY message
HAVING NOT max(sent_at IS NOT NULL OR channel IN (SELECT value FROM json_each(:channels)))
