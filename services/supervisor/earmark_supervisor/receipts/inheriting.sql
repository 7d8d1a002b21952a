-- name: unused
-- The results of a whole recording that its earlier transcriptions never gave to the client.
SELECT heir.id AS heir_id, earlier.options, receipt.id AS receipt_id, attempt.*
FROM transcriptions AS heir,
LATERAL (
    SELECT id, options FROM transcriptions
    WHERE recording_id = heir.recording_id AND (status IN ('cancelled', 'failed')) IS TRUE
      AND from_seconds IS NULL
    OFFSET 0
) AS earlier,
LATERAL (
    SELECT id, attempt_id FROM receipts WHERE transcription_id = earlier.id AND verdict = 'unused'
    OFFSET 0
) AS receipt,
LATERAL (SELECT * FROM attempts WHERE id = receipt.attempt_id LIMIT 1) AS attempt
WHERE heir.id = ANY($1::uuid[])
ORDER BY receipt.id DESC;

-- name: take
UPDATE receipts SET verdict = 'verified', reason = NULL
WHERE id = $1 AND verdict = 'unused' AND body IS NOT NULL
RETURNING id, source, body, signature, content_encoding, received_at, traceparent, attempt_id;
