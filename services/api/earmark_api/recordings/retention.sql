-- name: old
-- Each of these three goes on after a time and an id, and spells its condition as its index does.
SELECT id, created_at FROM recordings
WHERE num_nonnulls(deleted_at) = 0 AND created_at < now() - $1::interval
  AND (created_at, id) > (coalesce($2::timestamptz, '-infinity'), $3)
ORDER BY created_at, id
LIMIT $4;

-- name: old_with_audio
SELECT id, created_at FROM recordings
WHERE num_nonnulls(deleted_at, audio_deleted_at) = 0 AND created_at < now() - $1::interval
  AND (created_at, id) > (coalesce($2::timestamptz, '-infinity'), $3)
ORDER BY created_at, id
LIMIT $4;

-- name: old_from_openai
SELECT id, created_at FROM recordings
WHERE num_nonnulls(deleted_at) = 0 AND repeat_key IS NOT NULL AND created_at < now() - $1::interval
  AND (created_at, id) > (coalesce($2::timestamptz, '-infinity'), $3)
ORDER BY created_at, id
LIMIT $4;

-- name: lock
-- One that is locked is another replica's, or is being asked for. The next round looks again.
SELECT org_id, user_id FROM recordings WHERE id = $1 AND deleted_at IS NULL
FOR NO KEY UPDATE SKIP LOCKED;

-- name: unneeded
-- A job needs its recording until it has ended, and while an operator can still replay it.
SELECT wanted.id FROM unnest($1::uuid[]) AS wanted (id)
WHERE (
    SELECT bool_or(
        status IN ('queued', 'processing')
        OR finished_at > now() - $2::interval
        OR status = 'failed' AND (
            replay_at IS NOT NULL
            OR (SELECT state = 'pending' FROM dead_letters WHERE id = dead_letter_id)
        )
    )
    FROM transcriptions WHERE recording_id = wanted.id
) IS NOT TRUE;
