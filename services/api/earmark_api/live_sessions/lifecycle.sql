-- name: take_turns
-- One user's sessions start one at a time, so that none slips past the limit.
SELECT pg_advisory_xact_lock(hashtextextended('earmark.live ' || $1 || ' ' || $2, 0));

-- name: standing
SELECT count(*) AS open,
       bool_or(external_id = $3) OR EXISTS (
           SELECT FROM recordings
           WHERE org_id = $1 AND user_id = $2 AND external_id = $3 AND deleted_at IS NULL
       ) AS is_taken,
       EXISTS (SELECT FROM budgets WHERE budgets.org_id = $1) AS has_budget
FROM live_sessions
WHERE org_id = $1 AND user_id = $2 AND status IN ('recording', 'composing');

-- name: insert
INSERT INTO live_sessions (
    id, org_id, user_id, encoding, sample_rate, channels, filename, external_id, captions,
    final_pass, priority, options, metadata, traceparent, tracestate, client_session_id,
    captions_due_at
)
VALUES (
    $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16,
    CASE WHEN $9 THEN now() END
)
RETURNING *;
