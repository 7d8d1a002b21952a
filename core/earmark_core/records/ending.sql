-- name: end
-- Returns each row as it was. It stays due, so that the supervisor frees its slot and tidies up
-- even if the message about it is lost.
WITH unfinished AS (
    SELECT id, recording_id, org_id, user_id, status, version, traceparent, tracestate,
           client_session_id
    FROM transcriptions
    WHERE id = ANY($1::uuid[]) AND status IN ('queued', 'processing')
    ORDER BY id
    FOR NO KEY UPDATE
)
UPDATE transcriptions
SET status = $2, error_code = $3, error_message = $4, dead_letter_id = $5,
    version = unfinished.version + 1, finished_at = clock_timestamp(),
    due_at = now() + interval '5 seconds'
FROM unfinished
WHERE transcriptions.id = unfinished.id
RETURNING unfinished.*;
