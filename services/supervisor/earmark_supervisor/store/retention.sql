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

-- name: trace_stray_receipts
-- A dismissed webhook without our metadata names its job by the provider's id alone, near one end
-- of the body. It may come before the submit's answer has told us that id.
UPDATE receipts
SET searched = received_at < now() - interval '1 minute', claimed_attempt_id = (
    SELECT attempts.id
    FROM regexp_match(
        encode(substr(body, 1, 1024) || substr(body, greatest(1, size_bytes - 1024)), 'escape'),
        '"request_id"\s*:\s*"([^"]{1,200})"'
    ) AS found
    JOIN attempts ON attempts.request_id = found[1]
    LIMIT 1
)
WHERE verdict IN ('rejected', 'ignored', 'malformed') AND claimed_attempt_id IS NULL AND NOT searched;

-- name: prune_stray_receipts
-- By age, and past a total size those that are least likely to be real. One that names a deleted
-- recording's attempt goes at once. Each row counts a kilobyte besides, so that empty bodies fill no
-- disk either.
WITH stray AS (
    SELECT receipts.id, received_at, claimed_attempt_id, signature IS NOT NULL AS is_signed,
           size_bytes + coalesce(length(signature), 0) + 1024 AS bytes, job.*,
           verdict <> 'rejected' AS signature_held
    FROM receipts LEFT JOIN LATERAL (
        SELECT org_id, deleted_at FROM transcriptions
        WHERE id = (SELECT transcription_id FROM attempts WHERE id = coalesce(attempt_id, claimed_attempt_id))
        LIMIT 1
    ) AS job ON true
    WHERE verdict IN ('rejected', 'unmatched', 'ignored', 'malformed')
), claims AS (
    -- Only the provider and a job's own org know its ids, and each org's smallest are kept first.
    SELECT *, CASE WHEN org_id IS NOT NULL AND is_signed
        THEN sum(bytes) OVER (PARTITION BY org_id, is_signed ORDER BY bytes, id) END AS orgs_total
    FROM stray
)
DELETE FROM receipts
WHERE id = ANY(ARRAY(
    SELECT id FROM (
        SELECT *, sum(bytes) OVER (
            ORDER BY orgs_total NULLS LAST, signature_held DESC, is_signed DESC, received_at DESC, id
        ) AS total
        FROM claims
    ) AS ranked
    WHERE received_at < $2 OR total > $3 OR deleted_at IS NOT NULL
    LIMIT $1
))
RETURNING id;

-- name: erase_unjudged_receipts
-- One that is dead-lettered gets no verdict, which is what would have erased it with its recording.
WITH erased AS (
    UPDATE receipts SET verdict = 'erased', body = NULL, due_at = NULL
    WHERE due_at IS NOT NULL AND id = ANY(ARRAY(
        SELECT subject FROM dead_letters WHERE topic = 'provider-receipts' AND state <> 'replayed'
    )) AND (
        SELECT bool_or(deleted_at IS NOT NULL)
        FROM encode(substr(body, 1, 1024) || substr(body, greatest(1, size_bytes - 1024)), 'escape')
                 AS ends,
             attempts JOIN transcriptions ON transcriptions.id = attempts.transcription_id
        WHERE attempts.request_id = substring(ends FROM '"request_id"\s*:\s*"([^"]{1,200})"')
           OR attempts.id = coalesce(receipts.attempt_id, substring(
               ends FROM 'earmark_attempt_id[\\": ]+([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})'
           )::uuid)
    )
    RETURNING id
)
UPDATE dead_letters SET error_message = ''
WHERE subject IN (SELECT id FROM erased) AND state <> 'replayed';

-- name: prune_dead_letters
DELETE FROM dead_letters
WHERE id = ANY(ARRAY(SELECT id FROM dead_letters WHERE id < $2 ORDER BY id LIMIT $1))
RETURNING id;

-- name: prune_tombstones
-- What is left of a deleted recording, once no webhook for it can be on its way.
WITH old AS (
    SELECT id FROM recordings WHERE deleted_at < $2 LIMIT $1 FOR UPDATE SKIP LOCKED
), gone AS (
    DELETE FROM transcriptions WHERE recording_id = ANY(ARRAY(SELECT id FROM old)) RETURNING id
), forgotten AS (
    DELETE FROM history WHERE transcription_id = ANY(ARRAY(SELECT id FROM gone))
)
DELETE FROM recordings WHERE id = ANY(ARRAY(SELECT id FROM old))
RETURNING id;
