-- name: lock_owner
-- Keeps requests that race within the limit.
SELECT pg_advisory_xact_lock(hashtext('earmark.subscriptions'), hashtext($1 || '/' || $2));

-- name: count
SELECT count(*) FROM webhook_subscriptions WHERE org_id = $1 AND user_id = $2;

-- name: insert
INSERT INTO webhook_subscriptions (id, org_id, user_id, url, events, credentials, header_names)
VALUES ($1, $2, $3, $4, $5, $6, $7)
RETURNING *;

-- name: page
-- $2 has the users, or is null for all.
SELECT * FROM (
    SELECT * FROM webhook_subscriptions WHERE org_id = $1 AND user_id = ANY($2::text[])
    UNION ALL
    SELECT * FROM webhook_subscriptions WHERE org_id = $1 AND $2 IS NULL
) AS found
WHERE id < $3
ORDER BY id DESC
LIMIT $4 + 1;

-- name: one
SELECT * FROM webhook_subscriptions WHERE id = $1 AND (org_id = $2) IS NOT FALSE;

-- name: lock
SELECT * FROM webhook_subscriptions WHERE id = $1 AND (org_id = $2) IS NOT FALSE FOR NO KEY UPDATE;

-- name: store
UPDATE webhook_subscriptions SET credentials = $2, header_names = $3 WHERE id = $1;

-- name: change
-- Enabling it again, or another address, starts the five days of failure afresh.
UPDATE webhook_subscriptions
SET url = coalesce($2, url), events = coalesce($3, events),
    disabled_reason = CASE WHEN NOT $4 THEN disabled_reason END,
    failing_since = CASE WHEN url <> $2 OR ($4 AND disabled_reason IS NOT NULL) THEN NULL
                         ELSE failing_since END
WHERE id = $1
RETURNING *;

-- name: delete
DELETE FROM webhook_subscriptions WHERE id = $1;
