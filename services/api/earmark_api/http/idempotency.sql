-- name: claim
-- Takes a new key, or one whose request died without an answer.
INSERT INTO idempotency_keys AS earlier (org_id, user_id, key, claim, claimed_until)
VALUES ($1, $2, $3, $4, now() + make_interval(secs => $5))
ON CONFLICT (org_id, user_id, key) DO UPDATE
SET claim = excluded.claim, claimed_until = excluded.claimed_until
WHERE earlier.status IS NULL AND earlier.claimed_until < now()
RETURNING claim;

-- name: answered
SELECT fingerprint, status, location, body
FROM idempotency_keys
WHERE (org_id, user_id, key) = ($1, $2, $3) AND status IS NOT NULL;

-- name: renew
UPDATE idempotency_keys SET claimed_until = now() + make_interval(secs => $5)
WHERE (org_id, user_id, key, claim) = ($1, $2, $3, $4);

-- name: answer
-- The lock orders this against the recording's deletion, so that no erased text is stored after it.
UPDATE idempotency_keys
SET fingerprint = $5, status = $6, location = $7, recording_id = $9,
    body = CASE WHEN (SELECT deleted_at FROM recordings WHERE id = $9 FOR SHARE) IS NULL
                THEN $8::bytea END
WHERE (org_id, user_id, key, claim) = ($1, $2, $3, $4);

-- name: release
DELETE FROM idempotency_keys WHERE (org_id, user_id, key, claim) = ($1, $2, $3, $4);

-- name: prune
DELETE FROM idempotency_keys
WHERE ctid = ANY(ARRAY(
    SELECT ctid FROM idempotency_keys
    WHERE created_at < now() - interval '24 hours' AND claimed_until < now()
    LIMIT 5000
    FOR UPDATE SKIP LOCKED
))
RETURNING true;
