-- name: overdue
-- Takes what is overdue and makes it due again later, in case this message is lost too. Whatever
-- waits in a dead letter is left to the operator, but for a transcription that is unfinished.
WITH transcription AS (
    UPDATE transcriptions SET due_at = now() + make_interval(secs => $1)
    WHERE id = ANY(ARRAY(
        SELECT id FROM transcriptions WHERE due_at <= now()
        ORDER BY due_at LIMIT $2 FOR NO KEY UPDATE SKIP LOCKED
    ))
    RETURNING id, recording_id, status
), receipt AS (
    UPDATE receipts SET due_at = now() + make_interval(secs => $1)
    WHERE id = ANY(ARRAY(
        SELECT id FROM receipts WHERE due_at <= now()
        ORDER BY due_at LIMIT $2 FOR UPDATE SKIP LOCKED
    ))
    RETURNING id
), analysis AS (
    UPDATE analyses SET due_at = now() + make_interval(secs => $1)
    WHERE transcription_id = ANY(ARRAY(
        SELECT transcription_id FROM analyses WHERE due_at <= now()
        ORDER BY due_at LIMIT $2 FOR UPDATE SKIP LOCKED
    ))
    RETURNING transcription_id AS id
), cleanup AS (
    UPDATE cleanups
    SET first_due_at = coalesce(first_due_at, due_at), due_at = now() + make_interval(secs => $1)
    WHERE id = ANY(ARRAY(
        SELECT id FROM cleanups WHERE due_at <= now()
        ORDER BY due_at LIMIT $2 FOR UPDATE SKIP LOCKED
    ))
    RETURNING id, recording_id
), overdue (kind, topic, id, recording_id, can_rest) AS (
    SELECT 'transcription', 'transcription-requests', id, recording_id,
           status NOT IN ('queued', 'processing')
    FROM transcription
    UNION ALL SELECT 'receipt', 'provider-receipts', id, NULL, true FROM receipt
    UNION ALL SELECT 'cleanup', 'kickoff-jobs', id, recording_id, true FROM cleanup
    UNION ALL
    SELECT 'analysis', 'analysis-jobs', id,
           (SELECT recording_id FROM transcriptions WHERE id = analysis.id), true
    FROM analysis
)
SELECT kind, id, recording_id, can_rest AND (
    SELECT count(*) > 0 FROM dead_letters
    WHERE subject = overdue.id AND topic = overdue.topic AND state <> 'replayed'
) AS dead_lettered
FROM overdue;
