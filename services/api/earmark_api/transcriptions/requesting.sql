-- name: lock_recordings
-- Requests for one recording, and its deletion, take turns here.
SELECT id, user_id, audio_deleted_at, expected_seconds(duration_seconds, size_bytes) AS seconds,
       coalesce(audio_tracks, CASE WHEN is_plain THEN 1 END) AS audio_tracks,
       EXISTS (SELECT FROM budgets WHERE budgets.org_id = $2) AS has_budget
FROM recordings
WHERE id = ANY($1::uuid[]) AND (org_id = $2) IS TRUE AND deleted_at IS NULL
ORDER BY id
FOR NO KEY UPDATE;

-- name: insert
-- Leaves out those whose recording has a transcription under way or completed, unless they replace
-- it. Warnings come inside an object, as lists of unequal lengths cannot be nested.
INSERT INTO transcriptions (
    id, recording_id, user_id, priority, options, metadata, traceparent, tracestate,
    client_session_id, generation, free_only, warnings, org_id, due_at, version
)
SELECT id, recording_id, user_id, priority, options, metadata, traceparent, tracestate,
       client_session_id, generation, free_only, warnings -> 'all', $13,
       now() + make_interval(secs => $14),
       1 + coalesce((SELECT max(version) FROM transcriptions
                     WHERE recording_id = wanted.recording_id), 1)
FROM unnest(
    $1::uuid[], $2::uuid[], $3::text[], $4::smallint[], $5::json[], $6::json[], $7::text[],
    $8::text[], $9::text[], $10::int[], $11::bool[], $12::json[]
) AS wanted (
    id, recording_id, user_id, priority, options, metadata, traceparent, tracestate,
    client_session_id, generation, free_only, warnings
)
WHERE NOT EXISTS (
    SELECT FROM transcriptions
    WHERE recording_id = wanted.recording_id AND generation > wanted.generation
      AND status IN ('queued', 'processing', 'completed')
    OFFSET 0
)
ON CONFLICT (recording_id, generation) WHERE status IN ('queued', 'processing', 'completed') DO NOTHING
RETURNING *;

-- name: live
-- A recording's current one comes last.
SELECT * FROM transcriptions
WHERE recording_id = ANY($1::uuid[]) AND status IN ('queued', 'processing', 'completed')
ORDER BY generation;
