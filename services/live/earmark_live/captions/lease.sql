-- name: chunks
-- The chunks from $3 on, as far as none is missing, and about a megabyte of them. Where there are
-- none, the one row has no audio. Where the lease is lost, there is no row.
SELECT s.status, chunk.audio
FROM live_sessions AS s
LEFT JOIN LATERAL (
    SELECT sequence, audio, sum(length(audio)) OVER (ORDER BY sequence) - length(audio) AS before
    FROM live_chunks
    WHERE session_id = s.id AND sequence >= $3 AND sequence < least(s.next_sequence, $3 + 64)
) AS chunk ON chunk.before < 1000000
WHERE s.id = $1 AND s.captions_lease = $2
ORDER BY chunk.sequence;

-- name: locate
-- The last chunk that starts at or before byte $2, and where it starts.
SELECT sequence, before
FROM (
    SELECT sequence, sum(length(audio)) OVER (ORDER BY sequence) - length(audio) AS before
    FROM live_chunks
    WHERE session_id = $1 AND sequence < (SELECT next_sequence FROM live_sessions WHERE id = $1)
) AS chunk
WHERE before <= $2
ORDER BY sequence DESC LIMIT 1;

-- name: status
SELECT status FROM live_sessions WHERE id = $1 AND captions_lease = $2;

-- name: heard_by
-- The ledger counts what is captioned from here on against this provider.
UPDATE live_sessions SET captions_provider = $3 WHERE id = $1 AND captions_lease = $2 RETURNING id;
