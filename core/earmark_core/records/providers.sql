-- name: registered
SELECT name, position, concurrency, features, formats, wants_mono, polled, down_until, webhooks,
       patience, free
FROM providers
ORDER BY position;
