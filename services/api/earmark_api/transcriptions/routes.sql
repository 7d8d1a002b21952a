-- name: one
SELECT id, recording_id, user_id, status, priority, metadata, provider, attempts, error_code,
       error_message, version, created_at, finished_at, options, warnings, progress,
       unconfirmed_attempts
FROM transcriptions
WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;

-- name: page
SELECT * FROM transcriptions
WHERE org_id = $1 AND user_id = $2 AND id < $3 AND deleted_at IS NULL
  AND (status = $5) IS NOT FALSE
ORDER BY id DESC
LIMIT $4 + 1;

-- name: page_not_completed
-- These are few among many, so they have an index of their own.
SELECT * FROM transcriptions
WHERE org_id = $1 AND user_id = $2 AND id < $3 AND deleted_at IS NULL
  AND status = $5 AND status <> 'completed'
ORDER BY id DESC
LIMIT $4 + 1;

-- name: org_page
SELECT * FROM transcriptions
WHERE org_id = $1 AND id < $2 AND num_nulls(deleted_at) = 1 AND (status = $4) IS NOT FALSE
ORDER BY id DESC
LIMIT $3 + 1;

-- name: org_page_not_completed
SELECT * FROM transcriptions
WHERE org_id = $1 AND id < $2 AND num_nulls(deleted_at) > 0 AND status = $4 AND status <> 'completed'
ORDER BY id DESC
LIMIT $3 + 1;

-- name: page_of_recording
-- The user is null for any.
SELECT * FROM transcriptions
WHERE recording_id = $6 AND (org_id = $1 AND user_id = $2 AND id < $3) IS NOT FALSE
  AND deleted_at IS NULL AND (status = $5) IS NOT FALSE
ORDER BY id DESC
LIMIT $4 + 1;

-- name: history
SELECT transcriptions.user_id, coalesce((
    SELECT json_agg(history ORDER BY id) FROM history WHERE transcription_id = $1
), '[]') AS entries
FROM transcriptions
WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;
