-- name: resume_point
SELECT position FROM events AS last
WHERE id = $3 AND (org_id = $1 AND user_id = $2 AND position > 0) IS TRUE
  AND (
      SELECT placed_at > now() - $4::interval FROM events
      WHERE org_id = $1 AND user_id = $2 AND position > last.position
      ORDER BY position
      LIMIT 1
  ) IS NOT FALSE;

-- name: between
SELECT * FROM events
WHERE org_id = $1 AND user_id = $2 AND position > $3 AND position <= $4
ORDER BY position
LIMIT $5;

-- name: org_resume_point
SELECT position FROM events AS last
WHERE id = $2 AND (org_id = $1 AND position > 0) IS TRUE
  AND (
      SELECT placed_at > now() - $3::interval FROM events
      WHERE org_id = $1 AND num_nulls(position) = 0 AND position > last.position
      ORDER BY position
      LIMIT 1
  ) IS NOT FALSE;

-- name: org_between
SELECT * FROM events
WHERE org_id = $1 AND num_nulls(position) = 0 AND position > $2 AND position <= $3
ORDER BY position
LIMIT $4;
