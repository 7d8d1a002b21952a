-- name: candidates
-- Those that hold each term. Only a transcript itself shows whether they stand in a row.
SELECT id FROM transcripts_holding($1, $2, $3, $4) AS id ORDER BY id DESC;

-- name: candidate
SELECT transcriptions.recording_id, recordings.filename,
       (SELECT body_gzip FROM transcripts WHERE transcription_id = $1) AS body_gzip
FROM transcriptions JOIN recordings ON recordings.id = transcriptions.recording_id
WHERE transcriptions.id = $1 AND (transcriptions.org_id = $2 AND transcriptions.user_id = $3) IS TRUE
  AND transcriptions.deleted_at IS NULL;
