-- name: given_up
-- Those that failed by no fault of their audio.
SELECT id FROM live_sessions
WHERE id = ANY($1::uuid[]) AND status = 'failed' AND error_code = 'internal_error';

-- name: claim
-- One that has ended or is discarded is due only for its chunks to be removed.
UPDATE live_sessions
SET composing_lease = $2, composing_until = now() + make_interval(secs => $3),
    due_at = now() + make_interval(secs => $3), composing_tries = composing_tries + 1
WHERE id = ANY(ARRAY(
    SELECT id FROM live_sessions
    WHERE id = ANY($1::uuid[]) AND due_at IS NOT NULL AND (composing_until > now()) IS NOT TRUE
    ORDER BY id
    FOR NO KEY UPDATE
))
RETURNING *;

-- name: renew
UPDATE live_sessions
SET composing_until = now() + make_interval(secs => $3), due_at = now() + make_interval(secs => $3)
WHERE id = $1 AND composing_lease = $2 AND due_at IS NOT NULL;

-- name: release
UPDATE live_sessions SET composing_lease = NULL, composing_until = NULL WHERE id = $1;

-- name: captioning
SELECT captioned_seconds FROM live_sessions WHERE id = $1 AND captions_due_at IS NOT NULL;

-- name: is_over
SELECT id FROM live_sessions WHERE id = $1 AND status IN ('ended', 'discarded');

-- name: give_up_file
DELETE FROM cleanups WHERE id = $1 RETURNING id;
