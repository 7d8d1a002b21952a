-- name: accept
-- `Attempt.accepted` for a batch. Where the supervisor has stopped waiting for this, or has given
-- its slot away, the transcription comes due, and the sweep has it looked at.
WITH locked AS MATERIALIZED (
    SELECT id, org_id, status, deleted_at IS NOT NULL AS deleted
    FROM transcriptions
    WHERE id = ANY($2::uuid[])
    ORDER BY id
    FOR NO KEY UPDATE
), accepted AS (
    UPDATE attempts
    SET accepted_at = now(), request_id = new.request_id, lease_until = NULL,
        provider_job_id = coalesce(new.job_id, provider_job_id), waived_at = NULL,
        unreachable_since = NULL,
        state = CASE WHEN state IN ('sending', 'unknown') THEN 'running' ELSE state END,
        error_code = CASE WHEN fault IS NOT NULL THEN error_code END,
        error_message = CASE WHEN fault IS NOT NULL THEN error_message END,
        lingers_until = CASE
            WHEN state = 'abandoned' THEN now() + make_interval(secs => timeout_seconds)
        END
    FROM unnest($1::uuid[], $2, $3::text[], $4::text[]) AS new (id, parent, request_id, job_id)
    JOIN locked ON locked.id = new.parent
    WHERE attempts.id = new.id AND attempts.id = ANY($1) AND accepted_at IS NULL
    RETURNING attempts.id AS attempt_id, number, attempts.request_id, provider, locked.*,
              deleted OR state <> 'succeeded' AND (status <> 'processing' OR unknown_at IS NOT NULL)
                  AS is_news
), remembered AS (
    INSERT INTO history (transcription_id, org_id, type, from_status, to_status, details)
    SELECT id, org_id, 'accepted', status, status, json_strip_nulls(json_build_object(
        'attempt', number, 'attempt_id', attempt_id, 'provider', provider, 'request_id', request_id
    ))
    FROM accepted
), due AS (
    UPDATE transcriptions SET due_at = now()
    WHERE id = ANY(ARRAY(SELECT id FROM accepted WHERE is_news))
), recovered AS (
    UPDATE providers SET failures = 0, failing = '{}', down_until = NULL, probe_until = NULL
    WHERE name = ANY(ARRAY(SELECT provider FROM accepted))
      AND (failures > 0 OR failing <> '{}' OR down_until IS NOT NULL)
)
SELECT attempt_id FROM accepted;
