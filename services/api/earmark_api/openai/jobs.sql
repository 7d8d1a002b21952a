-- name: first_recording
SELECT id FROM recordings
WHERE repeat_key = $1 AND (org_id = $2 AND user_id = $3) IS TRUE
  AND deleted_at IS NULL AND audio_deleted_at IS NULL;

-- name: outcome
-- A long transcript is left out, to be read when it is the caller's turn.
SELECT id, user_id, status, error_code, error_message, warnings,
       (SELECT body_gzip FROM transcripts
        WHERE transcription_id = $1 AND length(body_gzip) <= 65536) AS body_gzip,
       (SELECT duration_seconds FROM recordings WHERE id = recording_id) AS duration_seconds,
       status = 'failed' AND (
           extraction = 'failed'
           OR EXISTS (SELECT FROM attempts WHERE transcription_id = $1 AND fault = 'audio')
       ) AS is_audios_fault
FROM transcriptions
WHERE id = $1 AND (org_id = $2) IS NOT FALSE AND deleted_at IS NULL;
