-- name: storage_key
SELECT storage_key FROM recordings WHERE id = $1 AND user_id = $2;
