-- name: providers
-- Only a job that succeeds clears down_until. So a provider counts as down only while that still
-- shows: it failed within $2, a job is trying to get through, or the jobs that it refused are
-- still dead letters. An outage takes three recordings to be noticed, and a refused account one.
SELECT name, concurrency, error_code, error_message, error_at, state,
       coalesce(failing_since, error_at, now()) AS since,
       cardinality(failing) < 3 AS refuses_account,
       paused_until > failing_since + $3::interval
           AND (paused_until > now() OR failures > 0 AND paused_until > now() - $3 / 2)
           AS is_throttled,
       nullif(greatest(down_until, paused_until, now()), now()) AS until,
       (SELECT count(*) FROM (
            SELECT FROM transcriptions WHERE pool = name AND NOT waiting
            ORDER BY org_id, user_id LIMIT $1
       ) AS it) AS active,
       (SELECT count(*) FROM (
            SELECT FROM transcriptions WHERE pool = name AND waiting ORDER BY org_id, id LIMIT $1
       ) AS it) AS waiting
FROM providers, LATERAL (
    SELECT CASE
        WHEN position IS NULL THEN 'retired'
        WHEN down_until IS NOT NULL AND (
            down_until > now() OR error_at > now() - $2::interval
            OR EXISTS (
                SELECT FROM (
                    SELECT id FROM transcriptions WHERE pool = name AND NOT waiting
                    ORDER BY org_id, user_id LIMIT $1
                ) AS job
                WHERE (SELECT state FROM attempts WHERE transcription_id = job.id
                       ORDER BY number DESC LIMIT 1) IN ('prepared', 'sending')
            )
            OR cardinality(failing) < 3 AND error_code IN (
                SELECT error_code FROM dead_letters WHERE state = 'pending'
                ORDER BY created_at DESC LIMIT $1
            )
        ) THEN 'down'
        WHEN paused_until > now() THEN 'paused'
        ELSE 'ready'
    END AS state
    OFFSET 0
) AS judged
ORDER BY position, name;

-- name: held_up
-- The jobs that provider $2 has yet to take. One that waits for a slot has no attempt there.
SELECT $3::timestamptz AS since, org_id, user_id, has_fallback
FROM (
    SELECT id, org_id, user_id FROM transcriptions WHERE pool = $2 AND NOT waiting
    ORDER BY org_id, user_id LIMIT $1
) AS job, LATERAL (
    SELECT state, has_fallback FROM attempts WHERE transcription_id = job.id
    ORDER BY number DESC LIMIT 1
) AS attempt
WHERE state IN ('prepared', 'sending')
UNION ALL
(
    SELECT $3, org_id, user_id, NULL FROM transcriptions WHERE pool = $2 AND waiting
    ORDER BY org_id, id LIMIT $1
)
LIMIT $1;
