-- name: take_turn
SELECT pg_advisory_xact_lock(hashtext('earmark.providers'));

-- name: retire_others
-- The row stays, so that work waiting in its pool is still admitted and sent elsewhere.
UPDATE providers SET position = NULL WHERE name <> ALL($1::text[]);

-- name: register
-- A restart may have brought a new key, so the provider gets a new chance.
INSERT INTO providers (
    name, position, concurrency, features, formats, wants_mono, polled, webhooks, patience, free
)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
ON CONFLICT (name) DO UPDATE
SET position = $2, concurrency = $3, features = $4, formats = $5, wants_mono = $6, polled = $7,
    webhooks = $8, patience = $9, free = $10, down_until = NULL, probe_until = NULL, failing = '{}';

-- name: lock
SELECT failures, failing, paused_until, down_until, probe_until
FROM providers WHERE name = $1 FOR UPDATE;

-- name: blame
-- The message may quote the job, so none is kept about a recording that has been erased.
UPDATE providers
SET error_code = $2, error_at = now(), error_message = CASE
    WHEN (SELECT deleted_at IS NOT NULL FROM recordings WHERE id = $4) THEN '' ELSE $3
END
WHERE name = $1;

-- name: store_health
UPDATE providers
SET failures = $2, failing = $3, paused_until = $4, down_until = $5, probe_until = $6
WHERE name = $1;

-- name: reroute
-- What waits for a slot there comes due, once every supervisor has read that it is unwell.
UPDATE transcriptions SET due_at = now() + interval '1.5 seconds'
WHERE id = ANY(ARRAY(
    SELECT id FROM transcriptions
    WHERE waiting AND pool = $1
      AND EXISTS (SELECT FROM providers WHERE name <> $1 AND position IS NOT NULL)
    FOR NO KEY UPDATE SKIP LOCKED
));
