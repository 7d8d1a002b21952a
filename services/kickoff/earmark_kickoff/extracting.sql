-- name: claim
-- The try is counted before it is made, so that a file that crashes the decoder runs out of them.
-- The row is due when the lease ends, so that another kickoff is then asked at once.
UPDATE transcriptions
SET extraction_tries = extraction_tries + 1, extraction_lease = now() + make_interval(secs => $2),
    due_at = now() + make_interval(secs => $2)
WHERE id = ANY(ARRAY(
    SELECT id FROM transcriptions
    WHERE id = ANY($1::uuid[]) AND status = 'processing' AND extraction = 'pending'
      AND (extraction_lease IS NULL OR extraction_lease <= now())
    ORDER BY id
    FOR NO KEY UPDATE
))
RETURNING id, recording_id, options, extraction_tries, from_seconds,
          (SELECT storage_key FROM recordings WHERE id = recording_id) AS storage_key,
          (SELECT is_plain FROM recordings WHERE id = recording_id) AS is_plain;

-- name: renew
-- The number of the try tells the holder from one that froze and was replaced.
UPDATE transcriptions
SET extraction_lease = now() + make_interval(secs => $2),
    due_at = CASE WHEN status = 'processing' THEN now() + make_interval(secs => $2) ELSE due_at END
WHERE id = $1 AND extraction = 'pending' AND extraction_lease IS NOT NULL AND extraction_tries = $3
RETURNING id;

-- name: release
UPDATE transcriptions SET extraction_lease = NULL WHERE id = $1 AND extraction_tries = $2
RETURNING id;

-- name: finish
UPDATE transcriptions
SET extraction = $3, extraction_error = $2, extraction_lease = NULL,
    extraction_tries = CASE WHEN $3::text IS NULL THEN 0 ELSE extraction_tries END
WHERE id = $1 AND extraction = 'pending'
RETURNING id, recording_id, org_id, user_id, status, version, traceparent, tracestate,
          client_session_id;
