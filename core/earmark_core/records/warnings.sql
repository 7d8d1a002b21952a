-- name: lock
SELECT warnings FROM transcriptions WHERE id = $1 AND deleted_at IS NULL FOR NO KEY UPDATE;

-- name: update
UPDATE transcriptions SET warnings = $2 WHERE id = $1;

-- name: with_sound
SELECT id FROM transcriptions
WHERE id = ANY($1::uuid[])
  AND coalesce(has_sound, (SELECT has_sound FROM recordings WHERE id = recording_id));
