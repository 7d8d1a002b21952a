-- name: now
SELECT now();

-- name: forgotten
-- Idle for $1 seconds since $3, or open for $2.
SELECT *, created_at > now() - make_interval(secs => $2) AS is_idle
FROM live_sessions
WHERE status = 'recording'
  AND (greatest(heard_at, $3) < now() - make_interval(secs => $1)
       OR created_at <= now() - make_interval(secs => $2))
LIMIT 100
FOR NO KEY UPDATE SKIP LOCKED;

-- name: expired
SELECT * FROM live_sessions
WHERE status = 'failed' AND finished_at < now() - $1::interval
LIMIT 100
FOR NO KEY UPDATE SKIP LOCKED;

-- name: overdue
UPDATE live_sessions SET due_at = now() + make_interval(secs => $1)
WHERE id = ANY(ARRAY(
    SELECT id FROM live_sessions
    WHERE due_at < now()
    ORDER BY due_at
    LIMIT 500
    FOR NO KEY UPDATE SKIP LOCKED
))
RETURNING id, traceparent, tracestate;

-- name: prune
DELETE FROM live_sessions
WHERE id = ANY(ARRAY(
    SELECT id FROM live_sessions
    WHERE status = 'discarded' AND finished_at < now() - $1::interval AND due_at IS NULL
    LIMIT 100
    FOR UPDATE SKIP LOCKED
));
