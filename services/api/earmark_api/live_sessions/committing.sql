-- name: lock
-- Waiting for one session's lock would hold up all the others.
SELECT id, org_id, status, encoding, sample_rate, channels, next_sequence, end_sequence, missing,
       size_bytes, segments, last_notice_id
FROM live_sessions
WHERE id = ANY($1::uuid[])
FOR NO KEY UPDATE SKIP LOCKED;

-- name: conflicts
SELECT sequence FROM unnest($2::int[], $3::bytea[]) AS repeat (sequence, audio)
WHERE audio <> (SELECT audio FROM live_chunks WHERE session_id = $1 AND sequence = repeat.sequence);

-- name: insert
INSERT INTO live_chunks (session_id, org_id, sequence, audio)
SELECT * FROM unnest($1::uuid[], $2::text[], $3::int[], $4::bytea[]);

-- name: update
-- The gaps come inside an object, as a list would be taken for a dimension of the array.
UPDATE live_sessions AS live
SET next_sequence = grown.next_sequence, end_sequence = grown.end_sequence,
    missing = grown.missing -> 'gaps', size_bytes = grown.size_bytes, heard_at = now()
FROM unnest($1::uuid[], $2::int[], $3::int[], $4::json[], $5::bigint[])
    AS grown (id, next_sequence, end_sequence, missing, size_bytes)
WHERE live.id = grown.id AND live.id = ANY($1)
RETURNING live.id, live.next_sequence, live.missing, live.size_bytes, segments, last_notice_id;
