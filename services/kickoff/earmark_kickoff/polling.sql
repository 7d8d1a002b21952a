-- name: awaited
SELECT *, now(), (SELECT recording_id FROM transcriptions WHERE id = transcription_id)
FROM attempts
WHERE id = ANY($1::uuid[]) AND CASE state
    WHEN 'unknown' THEN lookup_key IS NOT NULL
    WHEN 'running' THEN provider_job_id IS NOT NULL
    ELSE coalesce(provider_job_id, lookup_key) IS NOT NULL AND lingers_until IS NOT NULL
END;

-- name: reached
-- An answer shows that the provider can be reached, and no more than that.
UPDATE providers SET failures = 0, failing = '{}', down_until = NULL, probe_until = NULL
WHERE name = $1 AND error_code = 'provider_unreachable' AND failing <> '{}';
