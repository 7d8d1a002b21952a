-- name: own
SELECT id, recording_id, user_id, status, created_at FROM transcriptions
WHERE org_id = $2 AND user_id = $3 AND deleted_at IS NULL
  AND $1 IN (right(id::text, length($1)), right(recording_id::text, length($1)))
ORDER BY id DESC
LIMIT 20;

-- name: anyones
-- It reads the whole table. Only an operator's command asks, and an index would cost every job.
SELECT id, recording_id, user_id, status, created_at FROM transcriptions
WHERE deleted_at IS NULL
  AND $1 IN (right(id::text, length($1)), right(recording_id::text, length($1)))
ORDER BY created_at DESC
LIMIT 20;
