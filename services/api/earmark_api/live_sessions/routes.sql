-- name: one
SELECT * FROM live_sessions WHERE id = $1 AND (org_id = $2) IS NOT FALSE;

-- name: page
SELECT * FROM live_sessions
WHERE org_id = $1 AND user_id = $2 AND id < $3 AND coalesce(status = $5, status <> 'discarded')
ORDER BY id DESC
LIMIT $4 + 1;

-- name: org_page
SELECT * FROM live_sessions
WHERE org_id = $1 AND num_nulls(org_id) = 0 AND id < $2
  AND coalesce(status = $4, status <> 'discarded')
ORDER BY id DESC
LIMIT $3 + 1;

-- name: history
SELECT * FROM live_history WHERE session_id = $1 ORDER BY id;

-- name: segments
SELECT body FROM live_segments
WHERE session_id = $1 AND index >= $2 AND end_seconds > $3
ORDER BY index
LIMIT $4 + 1;
