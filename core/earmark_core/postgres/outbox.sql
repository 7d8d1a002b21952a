-- name: send
INSERT INTO outbox (topic, key, value, headers, subject, available_at)
SELECT topic, key, value, headers, subject, coalesce(available_at, '-infinity')
FROM unnest($1::text[], $2::bytea[], $3::bytea[], $4::json[], $5::uuid[], $6::timestamptz[])
    AS message (topic, key, value, headers, subject, available_at);

-- name: resend
-- NOT IN hashes the waiting subjects once, which spares every insert an index on them.
INSERT INTO outbox (topic, key, value, headers, subject, available_at)
SELECT topic, key, value, headers, subject, coalesce(available_at, '-infinity')
FROM unnest($1::text[], $2::bytea[], $3::bytea[], $4::json[], $5::uuid[], $6::timestamptz[])
    AS message (topic, key, value, headers, subject, available_at)
WHERE (topic, subject) NOT IN (
    SELECT topic, subject FROM outbox
    WHERE topic = ANY($1) AND subject = ANY($5)
      -- One in a consumer's hand may have been handled already, and is no longer waiting.
      AND (NOT leased OR headers ->> 'earmark-tries' IS NOT NULL)
)
RETURNING topic;
