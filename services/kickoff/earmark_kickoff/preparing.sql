-- name: examined
UPDATE recordings
SET is_plain = $2, has_sound = $3, duration_seconds = coalesce($4, duration_seconds)
WHERE id = $1;

-- name: correct_length
-- One track may be shorter than the recording, so what was extracted can only lengthen it.
UPDATE recordings SET duration_seconds = $2
WHERE id = $1 AND coalesce(duration_seconds, -1) < $2::float8 - 0.5;

-- name: note_sound
UPDATE transcriptions SET has_sound = $2 WHERE id = $1;
