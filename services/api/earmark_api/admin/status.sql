-- name: totals
SELECT now(), backlog.*, ended.*,
       (SELECT count(*) FROM dead_letters WHERE state = 'pending') AS dead_letters,
       (SELECT count(*) FROM attempts
        WHERE (state = 'unknown' OR fault = 'provider' OR (fault IS NOT NULL AND paid_seconds > 0))
          AND created_at > now() - interval '1 day'
       ) AS unconfirmed_attempts,
       (SELECT count(*) FROM receipts
        WHERE verdict = 'rejected' AND received_at > now() - interval '1 day') AS rejected_receipts
FROM (
    SELECT count(*) FILTER (WHERE status = 'queued') AS queued,
           count(*) FILTER (WHERE status = 'processing') AS processing,
           date_part('epoch', now() - min(created_at)) AS oldest_seconds
    FROM transcriptions
    WHERE status IN ('queued', 'processing')
) AS backlog, (
    SELECT count(*) FILTER (WHERE status = 'completed') AS completed,
           count(*) FILTER (WHERE status = 'failed') AS failed,
           count(*) FILTER (WHERE status = 'cancelled') AS cancelled
    FROM transcriptions
    WHERE finished_at > now() - interval '1 day'
) AS ended;

-- name: failures
SELECT error_code, (array_agg(error_message ORDER BY finished_at DESC))[1] AS error_message,
       count(*), max(finished_at) AS last_at
FROM transcriptions
WHERE status = 'failed' AND finished_at > now() - interval '1 day'
GROUP BY error_code
ORDER BY count(*) DESC, error_code
LIMIT 20;

-- name: providers
SELECT name, concurrency, error_code, error_message, error_at,
       CASE WHEN position IS NULL THEN 'retired'
            WHEN down_until IS NOT NULL THEN 'down'
            WHEN paused_until > now() THEN 'paused'
            ELSE 'ready' END AS state,
       nullif(greatest(down_until, paused_until, now()), now()) AS until,
       (SELECT count(*) FROM transcriptions WHERE pool = name AND NOT waiting) AS active,
       (SELECT count(*) FROM transcriptions WHERE pool = name AND waiting) AS waiting
FROM providers
ORDER BY position, name;

-- name: queues
-- What waits by design, for a slot, a retry, a pause, a slow endpoint or an operator, is left out.
WITH due (name, since) AS (
    SELECT 'outbox:' || topic, greatest(created_at, available_at)
    FROM outbox
    WHERE topic = ANY($1::text[]) AND available_at <= now()
    UNION ALL
    SELECT 'requests', created_at
    FROM transcriptions
    WHERE status = 'queued' AND pool IS NULL AND NOT waiting
    UNION ALL
    SELECT 'submits', greatest(attempts.created_at, not_before, paused_until)
    FROM transcriptions
    JOIN attempts ON attempts.transcription_id = transcriptions.id
    LEFT JOIN providers ON providers.name = attempts.provider
    WHERE pool IS NOT NULL AND NOT waiting AND status = 'processing'
      AND state = 'prepared'
    UNION ALL
    SELECT 'receipts', received_at
    FROM receipts
    WHERE due_at IS NOT NULL
      AND NOT EXISTS (SELECT FROM dead_letters WHERE subject = receipts.id AND state <> 'replayed')
    UNION ALL
    SELECT 'events', created_at FROM events WHERE position IS NULL
    UNION ALL
    SELECT 'compositions', coalesce(composing_until, stopped_at)
    FROM live_sessions
    WHERE status = 'composing' AND (composing_tries = 0 OR composing_until < now())
    UNION ALL
    SELECT 'deliveries', due_at
    FROM webhook_deliveries AS delivery
    WHERE due_at <= now() AND NOT EXISTS (
        SELECT FROM webhook_deliveries
        WHERE subscription_id = delivery.subscription_id AND lease IS NOT NULL AND due_at > now()
    )
)
SELECT name, count(*), date_part('epoch', now() - min(since)) AS oldest_seconds
FROM due
WHERE since <= now()
GROUP BY name
ORDER BY name;
