-- name: store_segment
WITH counted AS (
    UPDATE live_sessions
    SET segments = greatest(segments, $3 + 1), captioned_seconds = greatest(captioned_seconds, $4)
    WHERE id = $1 AND captions_lease = $2 AND segments >= $3
    RETURNING id, org_id
), stored AS (
    INSERT INTO live_segments (session_id, index, org_id, end_seconds, body, language_code)
    SELECT id, $3, org_id, $4, $5, $6 FROM counted
    ON CONFLICT DO NOTHING
)
SELECT id FROM counted;

-- name: advance
UPDATE live_sessions SET captioned_seconds = greatest(captioned_seconds, $3)
WHERE id = $1 AND captions_lease = $2
RETURNING id;

-- name: finish
UPDATE live_sessions SET captions_due_at = NULL, captions_lease = NULL
WHERE id = $1 AND captions_lease = $2
RETURNING id;

-- name: lock
SELECT id FROM live_sessions WHERE id = $1 AND captions_lease = $2 FOR NO KEY UPDATE;

-- name: notice
WITH remembered AS (
    INSERT INTO live_history (session_id, org_id, type, from_status, to_status, details, is_notice)
    SELECT id, org_id, $2, status, status, $3, true FROM live_sessions WHERE id = $1
    RETURNING id
)
UPDATE live_sessions SET last_notice_id = (SELECT id FROM remembered) WHERE id = $1;

-- name: signal
SELECT pg_notify($1, $2);
