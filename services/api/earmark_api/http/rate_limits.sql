-- name: take
-- Counts a block of requests into the user's minute, which begins with the first of them.
INSERT INTO rate_limits AS current (org_id, user_id, taken, resets_at)
VALUES ($1, $2, $3, now() + interval '1 minute')
ON CONFLICT (org_id, user_id) DO UPDATE
SET taken = excluded.taken + CASE WHEN current.resets_at > now() THEN current.taken ELSE 0 END,
    resets_at = CASE WHEN current.resets_at > now() THEN current.resets_at
                     ELSE excluded.resets_at END
RETURNING taken, extract(epoch FROM resets_at - now())::float8 AS seconds_left;

-- name: prune
DELETE FROM rate_limits WHERE resets_at < now();
