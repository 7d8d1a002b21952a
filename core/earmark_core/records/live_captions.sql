-- name: store_segment
WITH counted AS (
    UPDATE live_sessions
    SET segments = greatest(segments, $3 + 1),
        captioned_seconds = greatest(captioned_seconds, $4, $7)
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

-- name: notice
WITH held AS (
    SELECT id, org_id, status FROM live_sessions WHERE id = $1 AND captions_lease = $2
    FOR NO KEY UPDATE
), remembered AS (
    INSERT INTO live_history (session_id, org_id, type, from_status, to_status, details, is_notice)
    SELECT id, org_id, $3, status, status, $4, true FROM held
    RETURNING id
)
UPDATE live_sessions AS s SET last_notice_id = remembered.id FROM remembered WHERE s.id = $1
RETURNING s.id;

-- name: signal
SELECT pg_notify($1, $2) FROM live_sessions
WHERE id = $3 AND ($4::uuid IS NULL OR captions_lease = $4);
