-- name: lock_user
-- So that a burst of requests cannot pass the cap together.
SELECT pg_advisory_xact_lock(hashtextextended('uploads ' || $1 || ' ' || $2, 0));

-- name: external_id_taken
SELECT id FROM recordings
WHERE org_id = $1 AND user_id = $2 AND external_id = $3 AND deleted_at IS NULL;

-- name: insert
INSERT INTO uploads (
    org_id, user_id, id, secret_hash, size_bytes, metadata, client_session_id, expires_at
)
SELECT $1, $2, $3, $4, $5, $6, $7, now() + $8::interval
WHERE $9 > (
    SELECT count(*) FROM uploads
    WHERE org_id = $1 AND user_id = $2 AND status IN ('receiving', 'processing')
      AND (expires_at > now() OR status = 'processing')
)
RETURNING *;

-- name: by_secret
SELECT * FROM uploads WHERE secret_hash = $1 AND (expires_at > now() OR status = 'processing');

-- name: terminate
DELETE FROM uploads WHERE id = $1;
