-- name: accept
-- A recording that was deleted meanwhile comes due, for the provider's copy to be erased.
WITH locked AS MATERIALIZED (
    SELECT id, recording_id, org_id, user_id, status, version, traceparent, tracestate,
           client_session_id, deleted_at IS NOT NULL AS deleted
    FROM transcriptions
    WHERE id = ANY($2::uuid[])
    ORDER BY id
    FOR NO KEY UPDATE
), accepted AS (
    UPDATE attempts
    SET accepted_at = now(), request_id = new.request_id,
        provider_job_id = coalesce(new.job_id, provider_job_id)
    FROM unnest($1::uuid[], $2, $3::text[], $4::text[]) AS new (id, parent, request_id, job_id)
    JOIN locked ON locked.id = new.parent
    WHERE attempts.id = new.id AND attempts.id = ANY($1) AND accepted_at IS NULL
    RETURNING attempts.id AS attempt_id, attempts.request_id, provider, locked.*
), due AS (
    UPDATE transcriptions SET due_at = now()
    WHERE id = ANY(ARRAY(SELECT id FROM locked WHERE deleted))
), recovered AS (
    UPDATE providers SET failures = 0, down_until = NULL
    WHERE name = ANY(ARRAY(SELECT provider FROM accepted))
      AND (failures > 0 OR down_until IS NOT NULL)
)
SELECT * FROM accepted;

-- name: lock
SELECT id, recording_id, org_id, user_id, status, version, traceparent, tracestate, client_session_id
FROM transcriptions WHERE id = $1 FOR NO KEY UPDATE;

-- name: unchanged
SELECT submitted_at IS NOT DISTINCT FROM $2 AND fault IS NULL AND verified_at IS NULL
FROM attempts WHERE id = $1;

-- name: postpone
UPDATE attempts SET submitted_at = NULL, tries = $2, not_before = $3 WHERE id = $1;

-- name: give_up
UPDATE attempts
SET submitted_at = NULL, failed_at = now(), fault = $2, error_code = $3, error_message = $4
WHERE id = $1;
