-- name: rematch_receipts
-- A webhook without our metadata can come before the submit's answer has told us its request id.
UPDATE receipts SET verdict = NULL, reason = NULL, due_at = now()
WHERE id = ANY(ARRAY(
    SELECT id FROM receipts
    WHERE verdict = 'unmatched' AND received_at > now() - interval '1 day'
      AND EXISTS (SELECT FROM attempts WHERE attempts.request_id = receipts.request_id)
    LIMIT $1
))
RETURNING id;

-- name: prune_receipts
DELETE FROM receipts
WHERE id = ANY(ARRAY(
    SELECT id FROM receipts WHERE id < $2 AND verdict IS NOT NULL ORDER BY id LIMIT $1
))
RETURNING id;

-- name: prune_stray_receipts
-- By age, and past a total size the oldest first. Each row counts a kilobyte besides, so that empty
-- bodies fill no disk either. One that names a deleted recording's attempt goes at once.
DELETE FROM receipts
WHERE id = ANY(ARRAY(
    SELECT id FROM (
        SELECT id, received_at, claimed_attempt_id,
               sum(size_bytes + coalesce(length(signature), 0) + 1024)
                   OVER (ORDER BY received_at DESC, id) AS total
        FROM receipts
        WHERE verdict IN ('rejected', 'unmatched', 'ignored', 'malformed')
    ) AS stray
    WHERE received_at < $2 OR total > $3 OR claimed_attempt_id IS NOT NULL AND (
        SELECT deleted_at IS NOT NULL FROM transcriptions
        WHERE id = (SELECT transcription_id FROM attempts WHERE id = claimed_attempt_id)
    )
    LIMIT $1
))
RETURNING id;

-- name: prune_dead_letters
DELETE FROM dead_letters
WHERE id = ANY(ARRAY(SELECT id FROM dead_letters WHERE id < $2 ORDER BY id LIMIT $1))
RETURNING id;

-- name: prune_tombstones
-- What is left of a deleted recording, once no webhook for it can be on its way.
WITH old AS (
    SELECT id FROM recordings WHERE deleted_at < $2 LIMIT $1 FOR UPDATE SKIP LOCKED
), gone AS (
    DELETE FROM transcriptions WHERE recording_id IN (SELECT id FROM old) RETURNING id
), forgotten AS (
    DELETE FROM history WHERE transcription_id IN (SELECT id FROM gone)
)
DELETE FROM recordings WHERE id IN (SELECT id FROM old)
RETURNING id;
