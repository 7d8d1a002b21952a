-- name: claim
-- Of any number of messages for one attempt, one gets a row here. The lock orders it against a
-- cancel, and against the supervisor.
WITH wanted AS (
    SELECT id, recording_id, status, options, extraction
    FROM transcriptions
    WHERE id = ANY(ARRAY(SELECT transcription_id FROM attempts WHERE id = ANY($1::uuid[])))
    ORDER BY id
    FOR NO KEY UPDATE
)
UPDATE attempts
SET submitted_at = clock_timestamp()
FROM wanted, LATERAL (SELECT * FROM recordings WHERE id = wanted.recording_id LIMIT 1) AS recording
WHERE attempts.id = ANY($1) AND attempts.transcription_id = wanted.id AND status = 'processing'
  AND submitted_at IS NULL AND fault IS NULL AND verified_at IS NULL
  AND (not_before IS NULL OR not_before <= now())
  AND provider <> ALL(ARRAY(SELECT name FROM providers WHERE paused_until > now()))
RETURNING attempts.id AS attempt_id, number, provider, has_fallback, tries, timeout_seconds,
          submitted_at, wanted.*, storage_key, content_type, container;

-- name: held_back
-- Those that only a provider's pause kept from being claimed. One that waits for a later time has
-- a message of its own on the way.
SELECT attempts.id AS attempt_id, transcription_id AS id, number, attempts.provider, has_fallback,
       tries, submitted_at, greatest(paused_until, now()) AS paused_until,
       coalesce(down_until > now(), false) AS down, providers.error_code, providers.error_message
FROM attempts
JOIN providers ON providers.name = attempts.provider
WHERE attempts.id = ANY($1::uuid[]) AND submitted_at IS NULL AND fault IS NULL
  AND verified_at IS NULL AND (not_before IS NULL OR not_before <= now())
  AND (SELECT status FROM transcriptions WHERE id = transcription_id) = 'processing';
