-- The channels of each recent message that has reached nobody. If none of them is set any more, its URL has
-- been corrected. :since is the oldest time that counts for a message that was given up.
SELECT message, group_concat(channel, ' ')
FROM deliveries JOIN messages ON id = message
WHERE kind <> 'test'
GROUP BY message
HAVING NOT max(sent_at IS NOT NULL OR reached <> '') AND max(given_up_at IS NULL OR given_up_at >= :since)
