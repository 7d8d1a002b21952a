-- name: one
SELECT * FROM recordings WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;

-- name: page
SELECT * FROM recordings
WHERE org_id = $1 AND user_id = $2 AND id < $3 AND deleted_at IS NULL
ORDER BY id DESC
LIMIT $4 + 1;

-- name: by_sha256
SELECT * FROM recordings
WHERE sha256 = $5 AND (org_id = $1 AND user_id = $2 AND id < $3) IS TRUE AND deleted_at IS NULL
ORDER BY id DESC
LIMIT $4 + 1;

-- name: by_external_id
SELECT * FROM recordings
WHERE org_id = $1 AND user_id = $2 AND external_id = $3 AND deleted_at IS NULL;
