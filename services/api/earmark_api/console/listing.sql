-- name: named_by_id
SELECT id, user_id FROM transcriptions WHERE id = $1
UNION ALL
(SELECT id, user_id FROM transcriptions WHERE recording_id = $1 ORDER BY created_at DESC LIMIT 1);

-- name: all
SELECT id FROM transcriptions
WHERE id < $1 AND deleted_at IS NULL AND (status = $3) IS NOT FALSE
ORDER BY id DESC
LIMIT $2 + 1;

-- name: all_not_completed
-- OFFSET 0 holds the planner to the index of these few, or it might walk all rows by id for one.
SELECT id
FROM (
    SELECT id FROM (SELECT id FROM transcriptions
                    WHERE status = $3 AND status <> 'completed' OFFSET 0) AS with_status
    WHERE id < $1
    ORDER BY id DESC
) AS newest
WHERE (SELECT deleted_at IS NULL FROM transcriptions WHERE id = newest.id)
ORDER BY id DESC
LIMIT $2 + 1;

-- name: own
SELECT id FROM transcriptions
WHERE org_id = $4 AND user_id = $5 AND id < $1 AND deleted_at IS NULL
  AND (status = $3) IS NOT FALSE
ORDER BY id DESC
LIMIT $2 + 1;

-- name: own_not_completed
SELECT id FROM transcriptions
WHERE org_id = $4 AND user_id = $5 AND id < $1 AND deleted_at IS NULL
  AND status = $3 AND status <> 'completed'
ORDER BY id DESC
LIMIT $2 + 1;

-- name: described
SELECT t.id, t.recording_id, t.org_id, t.user_id, t.status, t.error_code, t.created_at,
       t.finished_at, t.progress, r.filename, r.external_id, r.duration_seconds
FROM transcriptions AS t JOIN recordings AS r ON r.id = t.recording_id
WHERE t.id = ANY($1::uuid[])
ORDER BY t.id DESC;

-- name: own_recordings_like
SELECT id FROM recordings AS r
WHERE org_id = $6 AND user_id = $7 AND id < $1 AND deleted_at IS NULL
  AND (id = $5 OR external_id = $4 OR strpos(lower(filename), lower($4)) > 0)
  AND ($3::text IS NULL
       OR (SELECT bool_or(status = $3) FROM transcriptions WHERE recording_id = r.id))
ORDER BY id DESC
LIMIT $2 + 1;

-- name: all_recordings_like
-- An exact id, external id or user is found in an index. Only where there is none are file names
-- read, newest first, until the page is full.
WITH exact AS MATERIALIZED (
    SELECT id FROM recordings WHERE id = $5
    UNION ALL
    SELECT id FROM recordings WHERE external_id = $4 AND deleted_at IS NULL
    UNION ALL
    SELECT id FROM recordings WHERE user_id = $4
), named AS (
    SELECT id FROM recordings AS r
    WHERE NOT EXISTS (SELECT FROM exact)
      AND id < $1 AND strpos(lower(filename), lower($4)) > 0
      AND ($3::text IS NULL
           OR (SELECT bool_or(status = $3) FROM transcriptions WHERE recording_id = r.id))
    ORDER BY id DESC
    LIMIT $2 + 1
)
SELECT id
FROM (SELECT id FROM exact WHERE id < $1 UNION SELECT id FROM named ORDER BY id DESC) AS found
WHERE (SELECT deleted_at IS NULL FROM recordings WHERE id = found.id)
  AND ($3::text IS NULL
       OR (SELECT bool_or(status = $3) FROM transcriptions WHERE recording_id = found.id))
ORDER BY id DESC
LIMIT $2 + 1;

-- name: described_by_recording
SELECT t.id, r.id AS recording_id, r.org_id, r.user_id, t.status, t.error_code,
       coalesce(t.created_at, r.created_at) AS created_at, t.finished_at, t.progress, r.filename,
       r.external_id, r.duration_seconds
FROM recordings AS r LEFT JOIN transcriptions AS t ON t.recording_id = r.id
WHERE r.id = ANY($1::uuid[]) AND (t.status = $2) IS NOT FALSE
ORDER BY r.id DESC, t.id DESC;
