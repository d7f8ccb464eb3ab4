-- Messages that still matter but have reached nobody and wait for no present channel: written while no URL
-- was set, or for one that has since been corrected. :channels is a JSON list.
SELECT id
FROM messages
WHERE (id IN (SELECT message FROM conditions) OR id IN (SELECT message FROM deliveries))
  AND id NOT IN (
      SELECT message
      FROM deliveries
      WHERE sent_at IS NOT NULL OR channel IN (SELECT value FROM json_each(:channels))
  )
