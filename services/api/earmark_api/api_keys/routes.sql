-- name: hold_maker
SELECT id FROM api_keys WHERE id = $1 FOR KEY SHARE;

-- name: count
SELECT count(*) FROM api_keys WHERE org_id = $1 AND user_id = $2;

-- name: insert
INSERT INTO api_keys (id, org_id, user_id, role, name, hash, hint, maker_key_id, expires_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
RETURNING *;

-- name: page_of_all
SELECT * FROM api_keys
WHERE id < $1 AND (user_id = $3) IS NOT FALSE
ORDER BY id DESC
LIMIT $2 + 1;

-- name: page
SELECT * FROM api_keys
WHERE org_id = $4 AND id < $1 AND role <> 'operator' AND $3::text IS NULL
ORDER BY id DESC
LIMIT $2 + 1;

-- name: page_of_user
SELECT * FROM api_keys
WHERE org_id = $4 AND user_id = $3 AND id < $1 AND role <> 'operator'
ORDER BY id DESC
LIMIT $2 + 1;

-- name: one
-- The org is null for an operator.
SELECT * FROM api_keys WHERE id = $1 AND ($2::text IS NULL OR org_id = $2 AND role <> 'operator');

-- name: revoke
DELETE FROM api_keys WHERE id = $1 AND ($2::text IS NULL OR org_id = $2 AND role <> 'operator')
RETURNING id;
