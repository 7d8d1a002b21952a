-- name: claim
-- Of any number of messages for one attempt, one gets a row here. The lock orders it against a
-- cancel, and against the supervisor. $3 is whether it is the probe of a provider that is unwell.
WITH wanted AS (
    SELECT id, recording_id, status, options, extraction, CASE WHEN NOT waiting THEN pool END AS slot
    FROM transcriptions
    WHERE id = ANY(ARRAY(SELECT transcription_id FROM attempts WHERE id = ANY($1::uuid[])))
    ORDER BY id
    FOR NO KEY UPDATE
)
UPDATE attempts
SET state = 'sending', submitted_at = clock_timestamp(), lease_until = clock_timestamp() + $2,
    error_code = NULL, error_message = NULL
FROM wanted, LATERAL (SELECT * FROM recordings WHERE id = wanted.recording_id LIMIT 1) AS recording
WHERE attempts.id = ANY($1) AND attempts.transcription_id = wanted.id AND status = 'processing'
  AND state = 'prepared' AND slot = provider AND (not_before IS NULL OR not_before <= now())
  AND provider <> ALL(ARRAY(
      SELECT name FROM providers WHERE paused_until > now() OR (down_until IS NOT NULL AND NOT $3)
  ))
RETURNING attempts.id AS attempt_id, number, provider, timeout_seconds, submitted_at,
          $3::bool AS is_probe, wanted.*, storage_key, content_type, container,
          duration_seconds - coalesce(
              (SELECT from_seconds FROM transcriptions WHERE id = wanted.id), 0
          ) AS duration_seconds;

-- name: held_back
-- Those that only their provider's state kept from being claimed, the best probe first. One that
-- waits for a later time has a message of its own on the way.
SELECT attempts.*, failures, failing, paused_until, down_until, probe_until,
       providers.error_code AS provider_error
FROM attempts
JOIN providers ON providers.name = attempts.provider
WHERE attempts.id = ANY($1::uuid[]) AND state = 'prepared'
  AND (not_before IS NULL OR not_before <= now())
  AND (SELECT status = 'processing' AND pool = attempts.provider AND NOT waiting
       FROM transcriptions WHERE id = transcription_id)
ORDER BY tries + number, attempts.id;

-- name: take_probe
UPDATE providers SET probe_until = now() + $2
WHERE name = $1 AND (probe_until > now()) IS NOT TRUE
RETURNING true;

-- name: before_last_byte
-- An upload is left out if it was taken for cut short, nobody wants its result any more, or another
-- session has its transcription locked.
WITH wanted AS MATERIALIZED (
    SELECT id, status FROM transcriptions WHERE id = ANY($1::uuid[]) FOR NO KEY UPDATE SKIP LOCKED
)
UPDATE attempts
SET last_byte_at = clock_timestamp(), lookup_key = coalesce(upload.lookup_key, attempts.lookup_key)
FROM unnest($1, $2::uuid[], $3::timestamptz[], $4::text[]) AS upload (parent, id, began, lookup_key)
JOIN wanted ON wanted.id = upload.parent
WHERE attempts.id = upload.id AND attempts.id = ANY($2) AND submitted_at = began
  AND state = 'sending' AND status = 'processing'
RETURNING attempts.id, submitted_at;

-- name: renew
-- A row that is locked is left to the next renewal, which cannot deadlock.
UPDATE attempts SET lease_until = now() + $3
WHERE id = ANY(ARRAY(
    SELECT id FROM attempts
    WHERE id = ANY($1::uuid[]) AND submitted_at = ANY($2::timestamptz[]) AND lease_until IS NOT NULL
    FOR NO KEY UPDATE SKIP LOCKED
));
