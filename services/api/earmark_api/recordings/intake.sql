-- name: expect
-- Should the API die before the recording's row is written, the sweep has its audio erased.
INSERT INTO cleanups (id, recording_id, target, due_at)
VALUES ($1, $1, $2, now() + interval '2 days');

-- name: stop_expecting
DELETE FROM cleanups WHERE id = $1 RETURNING id;

-- name: insert
INSERT INTO recordings (
    id, org_id, user_id, external_id, filename, storage_key, size_bytes, created_at,
    container, codec, channels, sample_rate, duration_seconds, has_video, content_type,
    sha256, repeat_key, is_plain, has_sound, audio_tracks
)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20)
ON CONFLICT DO NOTHING
RETURNING *;
