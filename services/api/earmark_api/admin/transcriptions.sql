-- name: all
-- With no statistics, the planner takes IS NULL and = for rare, and would sort the whole table.
SELECT id FROM transcriptions
WHERE id < $1 AND num_nulls(deleted_at) > 0 AND coalesce(status = $3, true)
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

-- name: recordings_like
-- An exact id, external id or user is found in an index. Only where there is none are file names
-- read, newest first, until the page is full. A short id ($6) reads both tables, as an index for
-- it would cost every job.
WITH exact AS MATERIALIZED (
    SELECT id FROM recordings WHERE id = $5
    UNION ALL
    SELECT recording_id FROM transcriptions WHERE id = $5
    UNION ALL
    SELECT id FROM recordings WHERE external_id = $4 AND deleted_at IS NULL
    UNION ALL
    SELECT id FROM recordings WHERE user_id = $4
), short AS (
    SELECT recording_id AS id FROM transcriptions
    WHERE $6::text IS NOT NULL AND right(id::text, length($6)) = $6
    UNION ALL
    SELECT id FROM recordings WHERE $6 IS NOT NULL AND right(id::text, length($6)) = $6
), named AS (
    SELECT id FROM recordings AS r
    WHERE NOT EXISTS (SELECT FROM exact) AND coalesce($3::text, 'completed') = 'completed'
      AND id < $1 AND strpos(lower(filename), lower($4)) > 0
      AND ($3 IS NULL
           OR (SELECT bool_or(status = $3) FROM transcriptions WHERE recording_id = r.id))
    ORDER BY id DESC
    LIMIT $2 + 1
), named_not_completed AS (
    -- These are few among all, so the search starts from them and not from the names.
    SELECT id
    FROM (
        SELECT DISTINCT recording_id AS id
        FROM (SELECT recording_id FROM transcriptions
              WHERE status = $3 AND status <> 'completed' OFFSET 0) AS with_status
        WHERE NOT EXISTS (SELECT FROM exact) AND $3 <> 'completed' AND recording_id < $1
        ORDER BY id DESC
        OFFSET 0
    ) AS newest
    WHERE (SELECT strpos(lower(filename), lower($4)) > 0 FROM recordings WHERE id = newest.id)
    ORDER BY id DESC
    LIMIT $2 + 1
)
SELECT id
FROM (
    SELECT id FROM exact WHERE id < $1
    UNION SELECT id FROM short WHERE id < $1
    UNION SELECT id FROM named
    UNION SELECT id FROM named_not_completed
    ORDER BY id DESC
) AS found
WHERE (SELECT deleted_at IS NULL FROM recordings WHERE id = found.id)
  AND ($3::text IS NULL
       OR (SELECT bool_or(status = $3) FROM transcriptions WHERE recording_id = found.id))
ORDER BY id DESC
LIMIT $2 + 1;

-- name: described
SELECT t.id, t.recording_id, t.org_id, t.user_id, t.status, t.error_code, t.created_at,
       t.finished_at, t.progress, t.warnings, r.filename, r.external_id, r.duration_seconds
FROM transcriptions AS t JOIN recordings AS r ON r.id = t.recording_id
WHERE t.id = ANY($1::uuid[])
ORDER BY t.id DESC;

-- name: described_by_recording
SELECT t.id, r.id AS recording_id, r.org_id, r.user_id, t.status, t.error_code,
       coalesce(t.created_at, r.created_at) AS created_at, t.finished_at, t.progress, t.warnings,
       r.filename, r.external_id, r.duration_seconds
FROM recordings AS r LEFT JOIN transcriptions AS t ON t.recording_id = r.id
WHERE r.id = ANY($1::uuid[]) AND (t.status = $2) IS NOT FALSE
ORDER BY r.id DESC, t.id DESC;
