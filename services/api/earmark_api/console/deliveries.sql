-- name: all
SELECT id FROM webhook_deliveries
WHERE id < $3 AND (org_id = $1 AND user_id = $2) IS NOT FALSE
ORDER BY id DESC
LIMIT $4 + 1;

-- name: own
SELECT newest.id
FROM webhook_subscriptions AS subscription, LATERAL (
    SELECT id FROM webhook_deliveries
    WHERE subscription_id = subscription.id AND id < $3
    ORDER BY id DESC
    LIMIT $4 + 1
) AS newest
WHERE org_id = $1 AND user_id = $2
ORDER BY newest.id DESC
LIMIT $4 + 1;

-- name: pending
-- OFFSET 0 holds the planner to the index of these few.
SELECT id
FROM (SELECT id, org_id, user_id FROM webhook_deliveries WHERE due_at IS NOT NULL OFFSET 0) AS due
WHERE id < $3 AND (org_id = $1 AND user_id = $2) IS NOT FALSE
ORDER BY id DESC
LIMIT $4 + 1;
