-- name: insert
INSERT INTO transcriptions (
    id, recording_id, org_id, user_id, priority, options, metadata, traceparent, tracestate,
    client_session_id, from_seconds, due_at
)
SELECT $1, $2, org_id, user_id, priority, options, metadata, traceparent, tracestate,
       client_session_id, $4, now() + make_interval(secs => $5)
FROM live_sessions
WHERE id = $3
RETURNING *, EXISTS (SELECT FROM budgets WHERE org_id = transcriptions.org_id) AS has_budget;

-- name: keep_to_free_providers
UPDATE transcriptions SET free_only = true WHERE id = $1;

-- name: segments
SELECT body, language_code FROM live_segments WHERE session_id = $1 ORDER BY index;

-- name: complete
WITH completed AS (
    UPDATE transcriptions SET status = $2, version = $3, finished_at = $4, due_at = NULL
    WHERE id = $1
    RETURNING id, org_id, user_id
), stored AS (
    INSERT INTO transcripts (transcription_id, org_id, user_id, body_gzip, terms)
    SELECT id, org_id, user_id, $5, string_to_array($6, E'\n') FROM completed
    RETURNING transcription_id, org_id
)
INSERT INTO analyses (transcription_id, org_id, due_at)
SELECT transcription_id, org_id, now() + make_interval(secs => $7) FROM stored;
