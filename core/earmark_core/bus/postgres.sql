-- name: claim
-- The lease is a later available_at, so the rows of a consumer that dies or freezes come due
-- again. A claim that a crash undoes costs a redelivery, so it need not wait for the disk.
UPDATE outbox
SET leased = true, available_at = now() + make_interval(secs => $3)
WHERE id = ANY(ARRAY(
    SELECT id FROM outbox
    WHERE topic = $1 AND available_at <= now()
    ORDER BY available_at, id
    LIMIT $2
    FOR UPDATE SKIP LOCKED
)) AND (SELECT set_config('synchronous_commit', 'off', true)) IS NOT NULL
RETURNING id, key, value, headers;

-- name: renew
UPDATE outbox SET available_at = now() + make_interval(secs => $2)
WHERE id = ANY(ARRAY(SELECT id FROM outbox WHERE id = ANY($1::bigint[]) FOR UPDATE SKIP LOCKED));

-- name: delete
DELETE FROM outbox
WHERE id = ANY($1::bigint[])
  AND (SELECT set_config('synchronous_commit', 'off', true)) IS NOT NULL;
