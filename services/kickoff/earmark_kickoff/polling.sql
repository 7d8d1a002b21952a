-- name: awaited
SELECT id, provider, provider_job_id
FROM attempts
WHERE id = ANY($1::uuid[]) AND provider_job_id IS NOT NULL AND verified_at IS NULL;
