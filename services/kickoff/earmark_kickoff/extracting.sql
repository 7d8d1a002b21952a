-- name: claim
-- The try is counted before it is made, so that a file that crashes the decoder runs out of them.
UPDATE transcriptions
SET extraction_tries = extraction_tries + 1, extraction_lease = now() + make_interval(secs => $2)
WHERE id = ANY(ARRAY(
    SELECT id FROM transcriptions
    WHERE id = ANY($1::uuid[]) AND status = 'processing' AND extraction = 'pending'
      AND (extraction_lease IS NULL OR extraction_lease <= now())
    ORDER BY id
    FOR NO KEY UPDATE
))
RETURNING id, recording_id, options, extraction_tries,
          (SELECT storage_key FROM recordings WHERE id = recording_id) AS storage_key;

-- name: renew
UPDATE transcriptions SET extraction_lease = now() + make_interval(secs => $2)
WHERE id = $1 AND extraction = 'pending' AND extraction_lease IS NOT NULL
RETURNING id;

-- name: release
UPDATE transcriptions SET extraction_lease = NULL WHERE id = $1;

-- name: finish
UPDATE transcriptions
SET extraction = CASE WHEN $2::text IS NULL THEN 'done' ELSE 'failed' END,
    extraction_error = $2, extraction_lease = NULL
WHERE id = $1 AND extraction = 'pending'
RETURNING id, recording_id, org_id, user_id, status, version, traceparent, tracestate,
          client_session_id;
