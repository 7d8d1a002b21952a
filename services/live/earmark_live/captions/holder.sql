-- name: claim
-- Sessions that nobody holds, or whose holder has been silent for the length of a lease.
UPDATE live_sessions AS s
SET captions_lease = gen_random_uuid(), captions_due_at = now() + make_interval(secs => $1)
WHERE id = ANY (ARRAY(
    SELECT id FROM live_sessions WHERE captions_due_at <= now()
    ORDER BY captions_due_at LIMIT $2
    FOR NO KEY UPDATE SKIP LOCKED
))
RETURNING s.*, (
    SELECT type FROM live_history
    WHERE session_id = s.id AND type IN ('transcriber_unavailable', 'transcriber_recovered')
    ORDER BY id DESC LIMIT 1
) AS last_word_on_transcriber,
  EXISTS (SELECT FROM budgets WHERE org_id = s.org_id) AS has_budget;

-- name: renew
-- Returns the leases that still stand. A row that is locked is renewed the next time.
WITH renewed AS (
    UPDATE live_sessions SET captions_due_at = now() + make_interval(secs => $3)
    WHERE id = ANY (ARRAY(
        SELECT id FROM live_sessions WHERE id = ANY ($1) AND captions_lease = ANY ($2)
        FOR NO KEY UPDATE SKIP LOCKED
    ))
)
SELECT captions_lease FROM live_sessions WHERE id = ANY ($1) AND captions_lease = ANY ($2);
