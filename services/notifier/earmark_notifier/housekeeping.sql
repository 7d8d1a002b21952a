-- name: prune_events
-- Always a whole prefix, so that where an event is still known, so is each one after it.
DELETE FROM events
WHERE position <= (
    SELECT max(position) FROM (
        SELECT position, placed_at FROM events WHERE position IS NOT NULL ORDER BY position LIMIT $1
    ) AS oldest
    WHERE placed_at < now() - $2::interval
)
RETURNING true;

-- name: prune_deliveries
-- A UUIDv7 begins with its time, so the primary key serves as an index on age.
DELETE FROM webhook_deliveries
WHERE id = ANY(ARRAY(
    SELECT id FROM webhook_deliveries
    WHERE status <> 'pending' AND id < rpad(lpad(to_hex(
        greatest(0, extract(epoch FROM now() - $2::interval) * 1000)::bigint
    ), 12, '0'), 32, '0')::uuid
    ORDER BY id
    LIMIT $1
    FOR UPDATE SKIP LOCKED
))
RETURNING true;

-- name: credentials
SELECT id, credentials FROM webhook_subscriptions WHERE id > $1 ORDER BY id LIMIT $2;

-- name: replace_credentials
-- Unless its owner has changed them meanwhile.
UPDATE webhook_subscriptions SET credentials = $3 WHERE id = $1 AND credentials = $2;
