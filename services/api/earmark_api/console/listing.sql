-- name: named_by_id
SELECT id, user_id FROM transcriptions WHERE id = $1
UNION ALL
(SELECT id, user_id FROM transcriptions WHERE recording_id = $1 ORDER BY created_at DESC LIMIT 1);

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

-- name: own_recordings_like
SELECT id FROM recordings AS r
WHERE org_id = $7 AND user_id = $8 AND id < $1 AND deleted_at IS NULL
  AND (id = $5 OR external_id = $4 OR strpos(lower(filename), lower($4)) > 0
       OR $6::text IS NOT NULL AND (
           right(id::text, length($6)) = $6
           OR (SELECT bool_or(right(id::text, length($6)) = $6) FROM transcriptions
               WHERE recording_id = r.id)))
  AND ($3::text IS NULL
       OR (SELECT bool_or(status = $3) FROM transcriptions WHERE recording_id = r.id))
ORDER BY id DESC
LIMIT $2 + 1;
