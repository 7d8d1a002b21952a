-- name: stop_expecting
DELETE FROM cleanups WHERE id = $1 RETURNING id;

-- name: insert_recording
INSERT INTO recordings (
    id, org_id, user_id, filename, storage_key, size_bytes, sha256, container, codec, channels,
    sample_rate, duration_seconds, has_video, content_type, is_plain, has_sound, external_id
)
SELECT $1, org_id, user_id, filename, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15
FROM live_sessions
WHERE id = $2
ON CONFLICT DO NOTHING
RETURNING id;

-- name: link
UPDATE live_sessions
SET recording_id = $2, transcription_id = $3, duration_seconds = $4, warnings = $5
WHERE id = $1;
