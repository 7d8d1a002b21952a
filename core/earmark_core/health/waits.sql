-- name: jobs
-- Each with its latest attempt, if it has one.
SELECT attempt.*, job.id AS job_id, status, pool, waiting, replay_at, now(),
       (SELECT paused_until FROM providers
        WHERE name = coalesce(pool, attempt.provider) AND paused_until > now()) AS paused_until,
       (SELECT webhooks OR polled FROM providers WHERE name = attempt.provider) AS accepts_first,
       EXISTS (SELECT FROM providers WHERE position IS NOT NULL) AS has_providers
FROM transcriptions AS job LEFT JOIN LATERAL (
    SELECT * FROM attempts WHERE transcription_id = job.id ORDER BY number DESC LIMIT 1
) AS attempt ON true
WHERE job.id = ANY($1::uuid[])
  AND (status IN ('queued', 'processing') OR status = 'failed' AND replay_at IS NOT NULL) IS TRUE;
