-- name: lock
-- One writer at a time, so positions commit in order and a reader's cursor skips none.
SELECT pg_advisory_xact_lock(hashtext('earmark.placing'));

-- name: place
WITH batch AS (
    SELECT id, (SELECT last_position FROM feed) + row_number() OVER (ORDER BY sequence) AS position
    FROM (SELECT id, sequence FROM events WHERE position IS NULL ORDER BY sequence LIMIT $1) AS new
), placed AS (
    UPDATE events SET position = batch.position, placed_at = statement_timestamp()
    FROM batch
    WHERE events.id = batch.id AND events.id = ANY(ARRAY(SELECT id FROM batch))
    RETURNING events.*
), advanced AS (
    UPDATE feed SET last_position = (SELECT max(position) FROM batch)
    WHERE is_the_row AND EXISTS (SELECT FROM batch)
), delivered AS (
    INSERT INTO webhook_deliveries (
        id, subscription_id, org_id, user_id, event_type, entity_type, entity_id, data, priority,
        status, due_at, traceparent, tracestate, created_at
    )
    SELECT
        -- A UUIDv7 with the event's time.
        (left(placed.id::text, 19) || right(gen_random_uuid()::text, 17))::uuid,
        subscription.id, org_id, subscription.user_id, entity || '.' || action, entity, entity_id,
        json_build_object(
            'id', entity_id, 'recording_id', recording_id, 'status', status,
            'user_id', placed.user_id,
            'error', CASE WHEN error_code IS NOT NULL
                          THEN json_build_object('code', error_code, 'message', error_message) END
        ),
        coalesce((SELECT priority FROM transcriptions WHERE id = entity_id), 50),
        CASE WHEN is_enabled THEN 'pending' ELSE 'failed' END,
        CASE WHEN is_enabled THEN placed.created_at END,
        traceparent, tracestate, placed.created_at
    FROM placed, LATERAL (
        SELECT id, user_id, disabled_reason IS NULL AS is_enabled
        FROM webhook_subscriptions
        -- One with an empty user_id is the whole org's.
        WHERE org_id = placed.org_id AND user_id IN (placed.user_id, '')
          AND placed.entity || '.' || placed.action = ANY(events)
          AND created_at <= placed.created_at
        -- Keeps it from being disabled or deleted meanwhile.
        FOR SHARE
    ) AS subscription
    RETURNING id
)
SELECT (SELECT count(*) FROM placed), (SELECT count(*) FROM delivered);
