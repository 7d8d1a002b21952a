-- name: use
-- Notes the use at most once a minute, and never waits for another's lock to do so.
WITH noted AS (
    UPDATE api_keys SET last_used_at = now()
    WHERE id = (
        SELECT id FROM api_keys
        WHERE hash = $1 AND (expires_at > now()) IS NOT FALSE
          AND (last_used_at < now() - interval '1 minute') IS NOT FALSE
        FOR NO KEY UPDATE SKIP LOCKED
    )
)
SELECT id, org_id, user_id, role, expires_at FROM api_keys WHERE hash = $1;

-- name: standing
SELECT id FROM api_keys WHERE id = ANY($1::uuid[]);
