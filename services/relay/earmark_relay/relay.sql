-- name: take_turn
-- One relay publishes at a time, which keeps each key's order. A delete that a crash undoes costs
-- a duplicate, so this transaction need not wait for the disk.
SELECT pg_advisory_xact_lock(hashtext('earmark.relay')),
       set_config('synchronous_commit', 'off', true);

-- name: take_due
-- No cursor: ids commit out of order, so whatever is due and still here is what is left to send.
WITH taken AS (
    DELETE FROM outbox
    WHERE id = ANY(ARRAY(
        SELECT due.id
        FROM unnest($1::text[]) AS wanted (topic), LATERAL (
            SELECT id FROM outbox
            WHERE topic = wanted.topic AND available_at <= now()
            ORDER BY available_at, id
            LIMIT $2
        ) AS due
    ))
    RETURNING *
)
SELECT topic, key, value, headers, subject, greatest(created_at, available_at) AS due_since
FROM taken
ORDER BY id;

-- name: set_aside
INSERT INTO outbox (topic, key, value, headers, subject, available_at)
VALUES ($1, $2, $3, $4, $5, now() + interval '1 hour');
