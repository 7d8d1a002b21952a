-- name: states
SELECT id, next_sequence, missing, size_bytes, segments, last_notice_id
FROM live_sessions
WHERE id = ANY($1::uuid[]);
