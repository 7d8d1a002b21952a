-- name: erase_recording
-- Its lock keeps new transcriptions out from here on.
UPDATE recordings
SET deleted_at = now(), filename = NULL, external_id = NULL, sha256 = NULL, repeat_key = NULL
WHERE id = $1 AND deleted_at IS NULL
RETURNING storage_key;

-- name: erase_audio
UPDATE recordings SET audio_deleted_at = coalesce(audio_deleted_at, now())
WHERE id = $1 AND deleted_at IS NULL
RETURNING storage_key;

-- name: unfinished
SELECT id FROM transcriptions
WHERE recording_id = $1 AND (status IN ('queued', 'processing') OR replay_at IS NOT NULL) IS TRUE;

-- name: lock_transcriptions
SELECT id FROM transcriptions WHERE recording_id = $1 ORDER BY id FOR NO KEY UPDATE;

-- name: erase_transcriptions
-- Each is due at once, for the supervisor to erase what the provider and the audio store hold.
WITH remembered AS (
    UPDATE history SET details = '{}' WHERE transcription_id = ANY($2::uuid[])
), attempted AS (
    UPDATE attempts SET error_message = ''
    WHERE transcription_id = ANY($2) AND error_message IS NOT NULL
), published AS (
    UPDATE events SET error_message = '' WHERE recording_id = $1 AND error_message IS NOT NULL
), transcribed AS (
    DELETE FROM transcripts WHERE transcription_id = ANY($2)
), paid_for AS (
    DELETE FROM paid_answers WHERE transcription_id = ANY($2)
), received AS (
    DELETE FROM receipts WHERE transcription_id = ANY($2)
), uploaded AS (
    DELETE FROM uploads WHERE recording_id = $1
), answered AS (
    UPDATE idempotency_keys SET body = NULL WHERE recording_id = $1
)
UPDATE transcriptions
SET deleted_at = now(), due_at = now(), options = '{}', metadata = NULL, client_session_id = NULL,
    error_message = left(error_message, 0), extraction_error = left(extraction_error, 0),
    warnings = '[]'
WHERE id = ANY($2)
RETURNING version;
