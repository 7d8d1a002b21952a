-- name: recording
-- An id wins over an external id that happens to look like one.
SELECT id FROM (
    SELECT id, 1 AS rank FROM recordings
    WHERE id = $3 AND (org_id = $1) IS TRUE AND deleted_at IS NULL
    UNION ALL
    SELECT id, 2 FROM recordings
    WHERE org_id = $1 AND user_id = $2 AND external_id = $4 AND deleted_at IS NULL
) AS found
ORDER BY rank
LIMIT 1;

-- name: transcript
SELECT user_id, (
    SELECT body_gzip FROM transcripts WHERE transcription_id = (
        SELECT id FROM transcriptions WHERE recording_id = $1 AND status = 'completed'
        ORDER BY generation DESC
        LIMIT 1
    )
) AS body_gzip
FROM recordings
WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;
