-- name: running
-- OFFSET 0 keeps the planner from a join, which would read every attempt.
SELECT a.transcription_id, a.provider_job_id, t.progress, t.attempts
FROM transcriptions AS t, LATERAL (SELECT * FROM attempts WHERE transcription_id = t.id OFFSET 0) AS a
WHERE t.pool = $1 AND NOT t.waiting
  AND a.provider = $1 AND a.state = 'running' AND a.provider_job_id IS NOT NULL;

-- name: store
-- The job may have moved on while the engine was asked.
UPDATE transcriptions SET progress = $2
WHERE id = $1 AND status = 'processing' AND attempts = $3 AND pool = $4 AND NOT waiting;
