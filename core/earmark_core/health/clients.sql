-- name: failing_endpoints
SELECT id, org_id, user_id, failing_since AS since
FROM (
    SELECT * FROM webhook_subscriptions
    WHERE failing_since IS NOT NULL AND disabled_reason IS NULL AND failed_at > now() - $2::interval
    ORDER BY failed_at DESC
    LIMIT $1
) AS subscription
WHERE failing_since < now() - $3::interval;

-- name: disabled_endpoints
-- One that its owner disabled is no trouble.
SELECT id, org_id, user_id, coalesce(failing_since, failed_at, missed_at) AS since
FROM (
    SELECT * FROM webhook_subscriptions WHERE disabled_reason IN ('gone', 'failing')
    ORDER BY id DESC LIMIT $1
) AS subscription, LATERAL (
    -- With an equality here, the planner might walk all deliveries by their id.
    SELECT subscription_id, created_at AS missed_at FROM webhook_deliveries
    WHERE subscription_id <= subscription.id
    ORDER BY subscription_id DESC, id DESC LIMIT 1
) AS newest
WHERE subscription_id = id AND greatest(failed_at, missed_at) > now() - $2::interval;

-- name: captioned_sessions
-- Captions move on through silence too, so they have stopped if only the audio does.
SELECT org_id, user_id, encoding, sample_rate, channels, size_bytes, captioned_seconds,
       least(captioned_at, created_at + make_interval(secs => captioned_seconds)) AS since,
       heard_at > captioned_at + $2::interval AS has_stopped
FROM (
    SELECT * FROM live_sessions WHERE captions_due_at IS NOT NULL ORDER BY captions_due_at LIMIT $1
) AS session
WHERE status = 'recording';
