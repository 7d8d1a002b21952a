-- name: kept
SELECT start_seconds, end_seconds, body
FROM paid_answers
WHERE transcription_id = $1 AND provider = $2
ORDER BY start_seconds;

-- name: keep
-- The lock orders it against a deletion, which leaves no answer behind and lets none in.
INSERT INTO paid_answers (transcription_id, provider, start_seconds, end_seconds, body)
SELECT id, $2, $3, $4, $5 FROM transcriptions WHERE id = $1 AND deleted_at IS NULL FOR SHARE
ON CONFLICT (transcription_id, provider, start_seconds) DO UPDATE SET end_seconds = $4, body = $5;

-- name: discard
DELETE FROM paid_answers WHERE transcription_id = $1 AND provider = $2;
