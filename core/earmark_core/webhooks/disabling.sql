-- name: disable
-- Waits for whoever is adding deliveries to it, so the next statement misses none.
UPDATE webhook_subscriptions SET disabled_reason = $2 WHERE id = $1 AND disabled_reason IS NULL;

-- name: fail_pending
UPDATE webhook_deliveries SET status = 'failed', due_at = NULL, lease = NULL
WHERE subscription_id = $1 AND due_at IS NOT NULL;
