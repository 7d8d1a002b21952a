-- name: of_subscription
SELECT id FROM webhook_deliveries
WHERE subscription_id = $5 AND id < $3
  AND (org_id = $1 AND user_id = $2 AND status = $6) IS NOT FALSE
ORDER BY id DESC
LIMIT $4 + 1;

-- name: of_entity
SELECT id FROM webhook_deliveries
WHERE entity_id = $5
  AND (org_id = $1 AND user_id = $2 AND id < $3 AND status = $6 AND subscription_id = $7)
      IS NOT FALSE
ORDER BY id DESC
LIMIT $4 + 1;

-- name: failed
SELECT id FROM webhook_deliveries
WHERE status = 'failed' AND id < $3 AND (org_id = $1 AND user_id = $2) IS NOT FALSE
ORDER BY id DESC
LIMIT $4 + 1;

-- name: describe
SELECT delivery.id, subscription_id, url, event_type, entity_type, entity_id, status,
       delivery.created_at, CASE WHEN lease IS NULL THEN due_at END AS next_try_at,
       ARRAY(
           SELECT try FROM (
               SELECT try, id FROM webhook_tries AS try
               WHERE delivery_id = delivery.id
               ORDER BY id DESC
               LIMIT 20
           ) AS latest
           ORDER BY id
       ) AS tries
FROM webhook_deliveries AS delivery
JOIN webhook_subscriptions AS subscription ON subscription.id = subscription_id
WHERE delivery.id = ANY($1::uuid[])
ORDER BY delivery.id DESC;

-- name: add_test
-- Somebody is watching for it, so it has the highest priority.
INSERT INTO webhook_deliveries (
    id, subscription_id, org_id, user_id, event_type, entity_type, entity_id, data, priority,
    status, due_at, traceparent, tracestate
)
SELECT $1, id, org_id, user_id, $3, 'subscription', id, json_build_object('subscription_id', id),
       100, 'pending', now(), $4, $5
FROM webhook_subscriptions
WHERE id = $2;

-- name: retry
UPDATE webhook_deliveries
SET status = 'pending',
    failures = CASE WHEN status = 'pending' THEN failures ELSE 0 END,
    due_at = CASE WHEN lease IS NULL THEN least(due_at, now()) ELSE due_at END
WHERE id = $1 AND subscription_id = $2
RETURNING id;

-- name: recover
WITH recovered AS (
    UPDATE webhook_deliveries AS delivery SET status = 'pending', failures = 0, due_at = now()
    WHERE subscription_id = $1 AND status = 'failed'
      AND greatest(
          created_at, (SELECT max(started_at) FROM webhook_tries WHERE delivery_id = delivery.id)
      ) >= to_timestamp($2)
    RETURNING id
)
SELECT count(*) FROM recovered;
