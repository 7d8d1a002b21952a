-- name: lock
-- One notifier at a time counts an endpoint's tries under way. A lease that a crash of Postgres
-- undoes costs a repeated webhook, so it need not wait for the disk.
SELECT pg_advisory_xact_lock(hashtext('earmark.dispatching')),
       set_config('synchronous_commit', 'off', true);

-- name: lease
-- Up to $1 under way for each subscription, and $2 new in all. It hops from one subscription to the
-- next in the index, so one's backlog costs the others nothing.
WITH RECURSIVE waiting AS (
    (
        SELECT subscription_id, due_at FROM webhook_deliveries
        WHERE due_at IS NOT NULL
        ORDER BY subscription_id, due_at
        LIMIT 1
    )
    UNION ALL
    SELECT next.* FROM waiting, LATERAL (
        SELECT subscription_id, due_at FROM webhook_deliveries
        WHERE due_at IS NOT NULL AND subscription_id > waiting.subscription_id
        ORDER BY subscription_id, due_at
        LIMIT 1
    ) AS next
), chosen AS (
    SELECT due.id FROM waiting, LATERAL (
        SELECT id, priority, due_at FROM webhook_deliveries
        WHERE subscription_id = waiting.subscription_id AND due_at <= now()
        ORDER BY priority DESC, due_at, id
        LIMIT greatest(0, $1 - (
            SELECT count(*) FROM webhook_deliveries
            WHERE subscription_id = waiting.subscription_id AND lease IS NOT NULL AND due_at > now()
        ))
    ) AS due
    WHERE waiting.due_at <= now()
    ORDER BY due.priority DESC, due.due_at
    LIMIT $2
), held AS (
    SELECT id, due_at AS was_due_at FROM webhook_deliveries
    WHERE id = ANY(ARRAY(SELECT id FROM chosen)) AND (due_at <= now()) IS TRUE
    FOR NO KEY UPDATE SKIP LOCKED
), leased AS (
    UPDATE webhook_deliveries
    SET lease = gen_random_uuid(), due_at = clock_timestamp() + make_interval(secs => $3)
    WHERE id = ANY(ARRAY(SELECT id FROM held))
    RETURNING *
)
SELECT leased.id, lease, subscription_id, url, credentials, event_type, entity_type, entity_id,
       data, (SELECT metadata FROM transcriptions WHERE id = entity_id) AS metadata, failures,
       traceparent, tracestate, leased.created_at,
       coalesce(data ->> 'user_id', leased.user_id) AS user_id,
       (SELECT warnings FROM transcriptions WHERE id = entity_id) AS warnings
FROM leased
JOIN held USING (id)
JOIN webhook_subscriptions ON webhook_subscriptions.id = subscription_id
ORDER BY priority DESC, was_due_at;

-- name: release
UPDATE webhook_deliveries SET lease = NULL, due_at = now()
WHERE id = ANY($1::uuid[]) AND lease = ANY($2::uuid[]);
