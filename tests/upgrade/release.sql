-- These run only on the release's schema, so no later migration changes them.

-- name: attempts
-- The condition of each attempt of a transcription, oldest first.
SELECT CASE
    WHEN verified_at IS NOT NULL THEN 'verified'
    WHEN fault IS NOT NULL THEN 'failed by ' || fault
    WHEN provider_job_id IS NOT NULL THEN 'accepted'
    WHEN EXISTS (
        SELECT FROM history
        WHERE type = 'outcome_unknown' AND details ->> 'attempt_id' = attempts.id::text
    ) THEN 'unknown'
    WHEN submitted_at IS NOT NULL THEN 'sending'
    WHEN not_before IS NOT NULL THEN 'refused and waiting'
    ELSE 'prepared'
END
FROM attempts WHERE transcription_id = $1 ORDER BY number;

-- name: waits_for_a_slot
SELECT waiting FROM transcriptions WHERE id = $1;

-- name: is_sent_to_extraction
SELECT extraction = 'pending' FROM transcriptions WHERE id = $1;

-- name: outbox
SELECT DISTINCT convert_from(value, 'UTF8')::json ->> 'type' FROM outbox;

-- name: is_analysed
SELECT NOT EXISTS (SELECT FROM analyses WHERE body IS NULL);

-- name: is_settled
-- Whether each receipt is judged, and each delivery tried.
SELECT NOT EXISTS (SELECT FROM receipts WHERE verdict IS NULL)
   AND (SELECT count(DISTINCT delivery_id) FROM webhook_tries)
     = (SELECT count(*) FROM transcriptions WHERE finished_at IS NOT NULL)
     * (SELECT count(*) FROM webhook_subscriptions);

-- name: end_the_pause
UPDATE providers SET paused_until = NULL, down_until = NULL;

-- name: run_out_of_time
WITH due AS (UPDATE transcriptions SET due_at = now() WHERE id = $1)
UPDATE attempts SET timeout_seconds = 0.1 WHERE transcription_id = $1;

-- name: end_the_waits
-- As if the upgrade had taken as long as each wait for a retry, and each dead consumer's lease.
WITH attempt AS (
    UPDATE attempts SET not_before = now() WHERE not_before > now()
), delivery AS (
    UPDATE webhook_deliveries SET due_at = now() WHERE due_at > now()
)
UPDATE outbox SET available_at = now() WHERE available_at > now();
