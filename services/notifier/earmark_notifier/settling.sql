-- name: hold_transcription
-- Whether it still exists. The lock orders this against its deletion.
SELECT deleted_at IS NULL FROM transcriptions WHERE id = $1 FOR SHARE;

-- name: note_success
UPDATE webhook_subscriptions SET failing_since = NULL
WHERE id = $1 AND url = $2 AND failing_since IS NOT NULL;

-- name: note_failure
-- Returns how long it has been failing, unless it is disabled or has another address by now. Two
-- failures with a long silence between them are no long failure.
UPDATE webhook_subscriptions
SET failing_since = CASE WHEN failed_at > now() - $3::interval THEN least(failing_since, now())
                         ELSE now() END,
    failed_at = now()
WHERE id = $1 AND url = $2 AND disabled_reason IS NULL
RETURNING now() - failing_since;

-- name: settle
-- A success counts whoever holds the lease by now.
UPDATE webhook_deliveries
SET status = $3, lease = NULL, failures = failures + ($3 <> 'succeeded')::int,
    due_at = CASE WHEN $3 = 'pending' THEN now() + make_interval(secs => $4) END
WHERE id = $1 AND (lease = $2 OR $3 = 'succeeded');

-- name: log_try
INSERT INTO webhook_tries (
    delivery_id, org_id, started_at, duration_ms, response_status, response_body, error
)
SELECT id, org_id, $2, $3, $4, $5, $6 FROM webhook_deliveries WHERE id = $1 FOR KEY SHARE;
