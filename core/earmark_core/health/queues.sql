-- name: due
-- Up to $1 rows of each source. What waits by design, for a slot, a retry, a pause, a slow endpoint
-- or an operator, is left out.
WITH RECURSIVE jobs AS MATERIALIZED (
    SELECT id, org_id, user_id, status, pool, waiting, created_at, due_at, extraction,
           extraction_tries, extraction_lease
    FROM transcriptions
    WHERE due_at IS NOT NULL
    ORDER BY due_at
    LIMIT $1
), subscriptions (id) AS (
    -- It hops from one to the next in the index, so one's backlog hides no other's.
    (SELECT subscription_id FROM webhook_deliveries WHERE due_at IS NOT NULL ORDER BY 1 LIMIT 1)
    UNION ALL
    SELECT next.* FROM subscriptions, LATERAL (
        SELECT subscription_id FROM webhook_deliveries
        WHERE due_at IS NOT NULL AND subscription_id > subscriptions.id
        ORDER BY 1 LIMIT 1
    ) AS next
), due (queue, since, org_id, user_id) AS (
    SELECT 'outbox:' || wanted, greatest(created_at, available_at), NULL, NULL
    FROM unnest($2::text[]) AS wanted, LATERAL (
        SELECT created_at, available_at FROM outbox
        WHERE topic = wanted AND available_at <= now()
        ORDER BY available_at, id
        LIMIT $1
    ) AS message
    UNION ALL
    SELECT CASE WHEN is_new THEN 'requests' ELSE 'reviews' END,
           CASE WHEN is_new THEN created_at ELSE due_at END, org_id, user_id
    FROM jobs, LATERAL (SELECT status = 'queued' AND pool IS NULL AND NOT waiting AS is_new) AS it
    UNION ALL
    SELECT 'extractions', coalesce(extraction_lease, (
        SELECT max(created_at) FROM history WHERE transcription_id = jobs.id
    )), org_id, user_id
    FROM jobs
    WHERE status = 'processing' AND extraction = 'pending'
      AND (extraction_tries = 0 OR extraction_lease IS NOT NULL)
    UNION ALL
    SELECT CASE state WHEN 'prepared' THEN 'submits' ELSE 'polls' END,
           CASE WHEN state = 'prepared' THEN greatest(attempt.created_at, not_before, (
                    SELECT paused_until FROM providers WHERE name = attempt.provider
                ), (SELECT max(created_at) FROM history
                    WHERE transcription_id = jobs.id AND attempt.tries > 0))
                WHEN state = 'running' AND unreachable_since IS NULL
                     AND (answered_at >= polled_at - interval '5 seconds') IS NOT TRUE
                -- Each new poll moves polled_at, although the one before it had no answer. They
                -- are asked for at least every five minutes.
                THEN CASE WHEN answered_at IS NULL AND polls > 1 THEN accepted_at
                          WHEN polls > 1 THEN least(polled_at, answered_at + interval '5 minutes')
                          ELSE polled_at END END,
           org_id, user_id
    FROM jobs, LATERAL (
        SELECT * FROM attempts WHERE transcription_id = jobs.id ORDER BY number DESC LIMIT 1
    ) AS attempt
    WHERE status = 'processing' AND pool IS NOT NULL AND NOT waiting
    UNION ALL
    -- Jobs wait for a slot in a pool that has none in use.
    SELECT 'admissions', greatest(created_at, (SELECT max(finished_at) FROM transcriptions)),
           org_id, user_id
    FROM (SELECT name FROM providers UNION SELECT 'extract') AS pools, LATERAL (
        SELECT created_at, org_id, user_id FROM transcriptions
        WHERE waiting AND pool = name
          AND (SELECT true FROM transcriptions WHERE pool = name AND NOT waiting
               ORDER BY org_id, user_id LIMIT 1) IS NULL
          AND (SELECT true FROM attempts WHERE provider = name AND lingers_until IS NOT NULL
               ORDER BY provider LIMIT 1) IS NULL
        ORDER BY org_id, id
        LIMIT $1
    ) AS job
    UNION ALL
    SELECT 'receipts', received_at, NULL, NULL
    FROM (SELECT id, received_at FROM receipts WHERE due_at IS NOT NULL ORDER BY due_at LIMIT $1) AS it
    WHERE (SELECT true FROM dead_letters WHERE subject = it.id AND state <> 'replayed' LIMIT 1) IS NULL
    UNION ALL
    SELECT 'analyses', created_at, org_id, user_id
    FROM (
        SELECT transcription_id AS id FROM analyses WHERE due_at IS NOT NULL ORDER BY due_at LIMIT $1
    ) AS it, LATERAL (
        SELECT created_at, org_id, user_id FROM transcripts WHERE transcription_id = it.id LIMIT 1
    ) AS transcript
    WHERE (SELECT true FROM dead_letters WHERE subject = it.id AND state <> 'replayed' LIMIT 1) IS NULL
    UNION ALL
    (
        SELECT 'events', created_at, org_id, user_id FROM events WHERE position IS NULL
        ORDER BY sequence LIMIT $1
    )
    UNION ALL
    SELECT 'compositions', coalesce(composing_until, stopped_at), org_id, user_id
    FROM (SELECT * FROM live_sessions WHERE due_at IS NOT NULL ORDER BY due_at LIMIT $1) AS it
    WHERE status = 'composing' AND (composing_tries = 0 OR composing_until < now())
    UNION ALL
    (
        SELECT 'deliveries', due_at, org_id, user_id
        FROM (SELECT id FROM subscriptions LIMIT $1) AS it, LATERAL (
            SELECT due_at, org_id, user_id FROM webhook_deliveries
            WHERE subscription_id = it.id AND due_at <= now() AND (
                SELECT true FROM webhook_deliveries
                WHERE subscription_id = it.id AND lease IS NOT NULL AND due_at > now()
                ORDER BY due_at LIMIT 1
            ) IS NULL
            ORDER BY due_at
            LIMIT $1
        ) AS delivery
        LIMIT $1
    )
)
SELECT * FROM due WHERE since <= now();

-- name: activity
-- Which services have finished something within $2, and which queues have long work in hand.
WITH newest AS (
    SELECT max(created_at) AS prepared_at, max(submitted_at) AS submitted_at
    FROM (SELECT created_at, submitted_at FROM attempts ORDER BY id DESC LIMIT $1) AS attempt
)
SELECT now(),
       greatest(prepared_at, (
           SELECT max(finished_at) FILTER (WHERE status = 'completed') FROM (
               SELECT finished_at, status FROM transcriptions WHERE finished_at IS NOT NULL
               ORDER BY finished_at DESC LIMIT $1
           ) AS ended
       )) > now() - $2::interval AS supervisor,
       submitted_at > now() - $2 AS kickoff,
       (SELECT placed_at > now() - $2 FROM events WHERE position IS NOT NULL
        ORDER BY position DESC LIMIT 1) AS notifier,
       composing.is_busy AS live,
       ARRAY[
           CASE WHEN composing.is_busy THEN 'compositions' END,
           (SELECT 'extractions' FROM transcriptions
            WHERE pool = 'extract' AND NOT waiting AND extraction_lease > now()
            ORDER BY org_id, user_id LIMIT 1),
           (SELECT 'deliveries' FROM webhook_deliveries WHERE lease IS NOT NULL AND due_at > now()
            ORDER BY subscription_id, due_at LIMIT 1)
       ] AS busy
FROM newest, (
    SELECT bool_or(composing_until > now()) AS is_busy
    FROM (SELECT * FROM live_sessions WHERE due_at IS NOT NULL ORDER BY due_at LIMIT $1) AS it
) AS composing;
