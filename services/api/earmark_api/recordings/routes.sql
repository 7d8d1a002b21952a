-- name: one
SELECT * FROM recordings WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;

-- name: page
SELECT * FROM recordings
WHERE org_id = $1 AND user_id = $2 AND id < $3 AND deleted_at IS NULL
ORDER BY id DESC
LIMIT $4 + 1;

-- name: by_sha256
-- The user is null for any.
SELECT * FROM recordings
WHERE sha256 = $5 AND (org_id = $1 AND user_id = $2 AND id < $3) IS NOT FALSE AND deleted_at IS NULL
ORDER BY id DESC
LIMIT $4 + 1;

-- name: by_external_id
SELECT * FROM recordings
WHERE org_id = $1 AND user_id = $2 AND external_id = $3 AND deleted_at IS NULL;

-- name: org_page
SELECT * FROM recordings
WHERE org_id = $1 AND id < $2 AND num_nulls(deleted_at) = 1
ORDER BY id DESC
LIMIT $3 + 1;

-- name: org_by_external_id
SELECT * FROM recordings
WHERE external_id = $4 AND org_id = $1 AND num_nulls(external_id, deleted_at) = 1 AND id < $2
  AND ($5::text IS NULL OR sha256 = $5)
ORDER BY id DESC
LIMIT $3 + 1;
