-- name: take_turn
-- Only an org's requests for new work wait here, and only if it has a budget.
SELECT pg_advisory_xact_lock(hashtext('earmark.budget'), hashtext($1));

-- name: standing
-- One statement, so that a job that a provider takes meanwhile is counted just once.
SELECT hours_per_month, (
    SELECT coalesce(sum(audio_seconds), 0)::float8
    FROM (
        SELECT day, provider, audio_seconds FROM usage_days WHERE org_id = $1 AND user_id = ''
        UNION ALL
        SELECT day, provider, audio_seconds FROM usage_entries WHERE org_id = $1
    ) AS ledger
    WHERE day >= date_trunc('month', now() AT TIME ZONE 'UTC')::date
      AND provider <> ALL ((SELECT free_providers())::text[])
) AS used_seconds, (
    SELECT coalesce(sum(greatest(0, (
        SELECT expected_seconds(duration_seconds, size_bytes) FROM recordings WHERE id = recording_id
    ) - coalesce(from_seconds, 0))), 0)
    FROM transcriptions AS job
    WHERE org_id = $1 AND status IN ('queued', 'processing') AND status <> 'completed'
      AND num_nulls(deleted_at) > 0 AND NOT free_only
      AND NOT EXISTS (
          SELECT FROM attempts
          WHERE transcription_id = job.id AND state IN ('running', 'unknown')
            -- One that went in parts may have left most of its audio to the next attempt.
            AND (sent_seconds IS NULL OR state = 'running')
            AND provider <> ALL ((SELECT free_providers())::text[])
          OFFSET 0
      )
) AS reserved_seconds
FROM budgets
WHERE org_id = $1;
