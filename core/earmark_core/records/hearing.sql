-- name: beat
INSERT INTO hearing (alive_at) VALUES (now())
ON CONFLICT (is_the_row) DO UPDATE
SET alive_at = now(),
    resumed_at = CASE WHEN hearing.alive_at < now() - $1::interval THEN now() ELSE hearing.resumed_at END;

-- name: read
-- One that has a claim and no verdict is being verified again.
SELECT (SELECT CASE WHEN alive_at < now() - $1::interval THEN now() ELSE resumed_at END FROM hearing)
           AS deaf_at,
       ARRAY(
           SELECT DISTINCT claimed_attempt_id FROM receipts
           WHERE claimed_attempt_id = ANY($2::uuid[]) AND signature IS NOT NULL
             AND coalesce(verdict, 'rejected') = 'rejected'
       ) AS rejected;
