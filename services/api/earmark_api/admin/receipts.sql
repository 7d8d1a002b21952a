-- name: matching
-- Goes before each query that takes a filter.
WITH matching AS NOT MATERIALIZED (
    SELECT id, source, coalesce(verdict, 'pending') AS verdict, reason, size_bytes, received_at,
           request_id, attempt_id, transcription_id
    FROM receipts
    WHERE ($1::text IS NULL OR verdict = $1 OR ($1 = 'pending' AND due_at IS NOT NULL))
      AND ($2::uuid IS NULL OR transcription_id = $2)
      AND ($3::timestamptz IS NULL OR received_at >= $3)
      AND ($4::timestamptz IS NULL OR received_at < $4)
)

-- name: page
SELECT * FROM matching WHERE id < $5 ORDER BY id DESC LIMIT $6 + 1;

-- name: one
SELECT id, source, coalesce(verdict, 'pending') AS verdict, reason, size_bytes, received_at,
       request_id, attempt_id, transcription_id, content_encoding, signature AS header,
       substring(body FOR $2) AS body_start
FROM receipts
WHERE id = $1;

-- name: withdraw
-- A verdict that had an effect stands. Should the message be lost, the sweep sends another.
UPDATE receipts SET verdict = NULL, reason = NULL, due_at = now() + interval '5 seconds'
WHERE id = ANY(ARRAY(
    SELECT id FROM receipts
    WHERE id IN (SELECT id FROM matching)
      AND ($5::uuid[] = '{}' OR id = ANY($5)) AND verdict = ANY($6::text[])
    ORDER BY id
    FOR UPDATE
))
RETURNING id, traceparent;

-- name: any_pending
SELECT FROM receipts WHERE id = ANY($1::uuid[]) AND verdict IS NULL LIMIT 1;

-- name: verdicts
SELECT id, source, coalesce(verdict, 'pending') AS verdict, reason, size_bytes, received_at,
       request_id, attempt_id, transcription_id
FROM receipts
WHERE id = ANY($1::uuid[])
ORDER BY id;
