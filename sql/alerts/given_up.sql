-- The deliveries that were given up since a time, oldest first.
SELECT id, created_at, title, channel, given_up_at, problem
FROM messages JOIN deliveries ON id = message
WHERE given_up_at >= :since AND kind <> 'test'
ORDER BY id, channel
