-- name: names
SELECT user_id, status, error_message,
       (SELECT speaker_names FROM transcripts WHERE transcription_id = $1) AS speaker_names
FROM transcriptions
WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;

-- name: store
-- Nothing but the names ever changes, so of two writers the later one simply wins.
UPDATE transcripts SET body_gzip = $2, speaker_names = $3 WHERE transcription_id = $1
RETURNING transcription_id;
