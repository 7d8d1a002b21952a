-- name: owner
SELECT org_id, user_id FROM recordings WHERE id = $1;
