-- name: transcript
SELECT id, transcriptions.user_id, status, error_message,
       (SELECT body_gzip FROM transcripts WHERE transcription_id = $1) AS body_gzip
FROM transcriptions
WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;

-- name: short_transcript
-- A long one is left out. Its length is known without reading it.
SELECT id, transcriptions.user_id, status, error_message, (
    SELECT body_gzip FROM transcripts WHERE transcription_id = $1 AND length(body_gzip) <= 65536
) AS body_gzip
FROM transcriptions
WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;

-- name: warnings
SELECT user_id, status, warnings
FROM transcriptions
WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;

-- name: analysis
SELECT transcriptions.user_id, status, error_message,
       (SELECT speaker_names FROM transcripts WHERE transcription_id = $1) AS speaker_names,
       (SELECT body FROM analyses WHERE transcription_id = $1) AS body
FROM transcriptions
WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;
