-- name: lock
SELECT id, recording_id, org_id, user_id, status, version, traceparent, tracestate, client_session_id
FROM transcriptions
WHERE id = ANY($1::uuid[])
ORDER BY id
FOR NO KEY UPDATE;

-- name: end
-- It stays due, so that the supervisor frees its slot and tidies up even if the message about it
-- is lost.
UPDATE transcriptions
SET status = new.status, version = new.version, error_code = new.error_code,
    error_message = new.error_message, finished_at = greatest(new.finished_at, created_at),
    dead_letter_id = new.dead_letter_id, due_at = now() + interval '5 seconds'
FROM unnest($1::uuid[], $2::text[], $3::int[], $4::text[], $5::text[], $6::timestamptz[], $7::uuid[])
    AS new (id, status, version, error_code, error_message, finished_at, dead_letter_id)
WHERE transcriptions.id = new.id AND transcriptions.id = ANY($1);
