-- name: transcription
SELECT id, user_id FROM transcriptions WHERE recording_id = $1;
