-- name: troubled_attempts
-- Every job with an attempt under way has a due time, and those are few among all.
-- A provider with neither webhooks nor polls gives its result in the answer, so that may take long.
SELECT kind, since, provider, job.id, org_id, user_id
FROM (
    SELECT id, org_id, user_id, status FROM transcriptions WHERE due_at IS NOT NULL
    ORDER BY due_at LIMIT $1
) AS job, LATERAL (
    SELECT * FROM attempts WHERE transcription_id = job.id ORDER BY number DESC LIMIT 1
) AS attempt, LATERAL (
    SELECT state = 'sending' AND last_byte_at IS NOT NULL AS is_sent,
           provider IN (SELECT name FROM providers WHERE webhooks OR polled) AS accepts_first,
           greatest(last_byte_at, accepted_at, progressed_at) AS heard_at
) AS it, LATERAL (
    VALUES ('submits_failing', state IN ('prepared', 'sending') AND tries > 1, created_at),
           ('submits_unanswered', is_sent AND accepts_first, last_byte_at),
           ('unknown_outcomes', state = 'unknown', unknown_at),
           ('polls_failing', state = 'running', unreachable_since),
           ('results_late',
            (state = 'running' AND unreachable_since IS NULL OR is_sent AND NOT accepts_first)
                AND heard_at < now() - make_interval(secs => timeout_seconds / 4.0),
            heard_at)
) AS rule (kind, applies, since)
WHERE status = 'processing' AND applies AND since < now() - $2::interval;

-- name: polled_since_a_webhook
-- A duplicate counts as a webhook: it arrived, although a poll was quicker.
WITH results AS MATERIALIZED (
    SELECT source, received_at, provider, attempt.transcription_id
    FROM (
        SELECT source, received_at, verdict, attempt_id FROM receipts ORDER BY id DESC LIMIT $1
    ) AS receipt, LATERAL (
        SELECT provider, transcription_id FROM attempts WHERE id = attempt_id LIMIT 1
    ) AS attempt
    WHERE received_at > now() - $2::interval
      AND (verdict = 'verified' OR source = 'webhook' AND verdict IN ('duplicate', 'unused'))
)
SELECT provider, received_at AS since, org_id, user_id
FROM (
    SELECT *, max(received_at) FILTER (WHERE source = 'webhook') OVER (PARTITION BY provider)
        AS last_webhook_at
    FROM results
) AS result, LATERAL (
    SELECT org_id, user_id FROM transcriptions WHERE id = transcription_id LIMIT 1
) AS job
WHERE source = 'poll' AND (received_at > last_webhook_at) IS NOT FALSE
  AND provider IN (SELECT name FROM providers WHERE webhooks AND position IS NOT NULL);

-- name: rejected
-- Those since the last webhook whose signature held, among the newest $2 receipts.
SELECT received_at AS since, org_id, user_id
FROM (
    SELECT received_at, claimed_attempt_id FROM receipts
    WHERE verdict = 'rejected' AND received_at > greatest(now() - $3::interval, (
        SELECT max(received_at)
        FROM (SELECT source, verdict, received_at FROM receipts ORDER BY id DESC LIMIT $2) AS newest
        WHERE source = 'webhook' AND verdict IN ('verified', 'duplicate')
    ))
    ORDER BY received_at
    LIMIT $1
) AS receipt LEFT JOIN LATERAL (
    SELECT org_id, user_id FROM transcriptions
    WHERE id = (SELECT transcription_id FROM attempts WHERE id = claimed_attempt_id)
    LIMIT 1
) AS job ON true;
