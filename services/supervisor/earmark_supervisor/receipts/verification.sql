-- name: unread
-- As many of these as fit in a budget of bytes, and always one.
SELECT id, source, body, signature, content_encoding, received_at, traceparent, attempt_id, unread
FROM (
    SELECT *, sum(size_bytes) OVER (ORDER BY id) - size_bytes AS bytes_before,
           count(*) OVER () AS unread
    FROM receipts
    WHERE id = ANY($1::uuid[]) AND verdict IS NULL
) AS receipt
WHERE bytes_before < $2;

-- name: match
-- By attempt id, else by the provider's request id. A newer transcription may inherit the result.
SELECT report.index, attempts.id, attempts.transcription_id, recordings.duration_seconds,
       (SELECT nullif(id, attempts.transcription_id) FROM transcriptions
        WHERE recording_id = recordings.id ORDER BY version DESC LIMIT 1) AS newer_id,
       from_seconds,
       CASE WHEN from_seconds IS NOT NULL THEN ARRAY(
           SELECT body FROM live_segments
           WHERE session_id = (SELECT id FROM live_sessions WHERE recording_id = recordings.id)
           ORDER BY index
       ) END AS captions
FROM unnest($1::int[], $2::uuid[], $3::text[]) AS report (index, attempt_id, request_id),
LATERAL (
    (SELECT id, transcription_id FROM attempts WHERE id = report.attempt_id)
    UNION ALL
    (SELECT id, transcription_id FROM attempts WHERE request_id = report.request_id)
    LIMIT 1
) AS attempts,
LATERAL (
    SELECT recording_id, from_seconds FROM transcriptions WHERE id = attempts.transcription_id LIMIT 1
) AS transcriptions,
LATERAL (
    SELECT id, duration_seconds FROM recordings WHERE id = transcriptions.recording_id LIMIT 1
) AS recordings;

-- name: record_verdicts
-- The first verdict stands if two supervisors judge one receipt.
UPDATE receipts
SET verdict = new.verdict, reason = new.reason, request_id = new.request_id, due_at = NULL,
    attempt_id = coalesce(new.attempt_id, receipts.attempt_id),
    transcription_id = coalesce(new.transcription_id, (
        SELECT transcription_id FROM attempts WHERE id = receipts.attempt_id
    )),
    body = CASE WHEN new.verdict <> 'erased' THEN body END, claimed_attempt_id = new.claimed
FROM unnest($1::uuid[], $2::text[], $3::text[], $4::text[], $5::uuid[], $6::uuid[], $7::uuid[])
    AS new (id, verdict, reason, request_id, attempt_id, transcription_id, claimed)
WHERE receipts.id = new.id AND receipts.id = ANY($1) AND receipts.verdict IS NULL;
