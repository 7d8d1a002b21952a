-- name: lock_recordings
-- Requests for one recording, and its deletion, take turns here.
SELECT id, user_id, audio_deleted_at FROM recordings
WHERE id = ANY($1::uuid[]) AND (org_id = $2) IS TRUE AND deleted_at IS NULL
ORDER BY id
FOR NO KEY UPDATE;

-- name: insert
-- Leaves out those whose recording has a transcription under way or completed.
INSERT INTO transcriptions (
    id, recording_id, user_id, priority, options, metadata, traceparent, tracestate,
    client_session_id, org_id, due_at, version
)
SELECT wanted.*, $10, now() + make_interval(secs => $11),
       1 + coalesce((SELECT max(version) FROM transcriptions
                     WHERE recording_id = wanted.recording_id), 1)
FROM unnest(
    $1::uuid[], $2::uuid[], $3::text[], $4::smallint[], $5::json[], $6::json[], $7::text[],
    $8::text[], $9::text[]
) AS wanted (id, recording_id)
ON CONFLICT (recording_id) WHERE status IN ('queued', 'processing', 'completed') DO NOTHING
RETURNING *;

-- name: live
SELECT * FROM transcriptions
WHERE recording_id = ANY($1::uuid[]) AND status IN ('queued', 'processing', 'completed');
