-- name: lock
SELECT * FROM live_sessions WHERE id = $1 FOR NO KEY UPDATE;

-- name: lock_by_recording
SELECT * FROM live_sessions WHERE recording_id = $1 AND status = 'ended' FOR NO KEY UPDATE;

-- name: note
-- A client can cause these without end, so only the first $4 are kept.
INSERT INTO live_history (session_id, org_id, type, from_status, to_status, details)
SELECT id, org_id, $2, status, status, $3 FROM live_sessions
WHERE id = $1 AND (SELECT count(*) FROM live_history WHERE session_id = $1) < $4;

-- name: change
-- $4 says that the session is over, which also ends its captions and its composing.
WITH changed AS (
    UPDATE live_sessions
    SET status = $3, version = $5, error_code = $6, error_message = $7,
        finished_at = CASE WHEN $4 THEN now() END,
        due_at = CASE WHEN $3 <> 'failed' THEN due_at END,
        captions_due_at = CASE WHEN NOT $4 THEN captions_due_at END,
        captions_lease = CASE WHEN NOT $4 THEN captions_lease END,
        composing_lease = NULL, composing_until = NULL
    WHERE id = $1
    RETURNING *
), remembered AS (
    INSERT INTO live_history (session_id, org_id, type, from_status, to_status, details)
    SELECT id, org_id, $8, $2, status, $9 FROM changed
), published AS (
    INSERT INTO events (
        id, org_id, user_id, entity, entity_id, recording_id, action, version, status,
        client_session_id, traceparent, tracestate
    )
    SELECT $10, org_id, user_id, 'live_session', id, coalesce(recording_id, id), $11, version,
           status, client_session_id, traceparent, tracestate
    FROM changed
)
SELECT * FROM changed;

-- name: stop
UPDATE live_sessions
SET missing = $2, stopped_at = coalesce(stopped_at, now()), composing_tries = 0,
    due_at = now() + make_interval(secs => $3)
WHERE id = $1;

-- name: erase
WITH due AS (
    UPDATE live_sessions SET due_at = now() + make_interval(secs => $2) WHERE id = $1 RETURNING id
)
SELECT erase_live_session(id) FROM due;
