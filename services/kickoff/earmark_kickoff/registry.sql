-- name: take_turn
SELECT pg_advisory_xact_lock(hashtext('earmark.providers'));

-- name: retire_others
-- The row stays, so that work waiting in its pool is still admitted and sent elsewhere.
UPDATE providers SET position = NULL WHERE name <> ALL($1::text[]);

-- name: register
-- A restart may have brought a new key, so the provider gets a new chance.
INSERT INTO providers (name, position, concurrency, features, formats, wants_mono, polled)
VALUES ($1, $2, $3, $4, $5, $6, $7)
ON CONFLICT (name) DO UPDATE
SET position = $2, concurrency = $3, features = $4, formats = $5, wants_mono = $6, polled = $7,
    down_until = NULL;

-- name: lock
SELECT failures, coalesce(paused_until > clock_timestamp(), false) AS paused
FROM providers WHERE name = $1 FOR UPDATE;

-- name: back_off
UPDATE providers
SET failures = $2, paused_until = greatest(paused_until, now() + $3::interval),
    down_until = greatest(down_until, now() + $4::interval),
    error_code = $5, error_message = $6, error_at = now()
WHERE name = $1;
