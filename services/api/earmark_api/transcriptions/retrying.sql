-- name: lock
SELECT id, recording_id, org_id, user_id, status, version, traceparent, tracestate, client_session_id
FROM transcriptions WHERE id = $1 FOR NO KEY UPDATE;

-- name: unknown_outcome
SELECT id, number, waived_at FROM attempts WHERE transcription_id = $1 AND state = 'unknown';

-- name: waive
WITH due AS (UPDATE transcriptions SET due_at = now() WHERE id = $1)
UPDATE attempts SET waived_at = now() WHERE id = $2;
