-- name: lock
SELECT warnings FROM transcriptions WHERE id = $1 AND deleted_at IS NULL FOR NO KEY UPDATE;

-- name: update
UPDATE transcriptions SET warnings = $2 WHERE id = $1;
