-- What waits for one channel, oldest first. The columns are the fields of `QueuedMessage`.
SELECT id, created_at, kind, title, body, facts, picture, follows, attempts, tried_at, refusals, unanswered, reached
FROM messages JOIN deliveries ON id = message
WHERE channel = :channel AND sent_at IS NULL AND given_up_at IS NULL
ORDER BY id
