-- name: segments
SELECT index, body FROM live_segments
WHERE session_id = $1 AND index >= $2
ORDER BY index
LIMIT 100;

-- name: notices
SELECT id, type, details FROM live_history
WHERE session_id = $1 AND id > $2 AND is_notice
ORDER BY id
LIMIT 100;
