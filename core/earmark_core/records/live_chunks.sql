-- name: page
-- About a megabyte, whatever the chunks' size. Their lengths are known without reading them.
SELECT sequence, audio
FROM (
    SELECT sequence, audio, sum(length(audio)) OVER (ORDER BY sequence) - length(audio) AS before
    FROM (
        SELECT sequence, audio FROM live_chunks
        WHERE session_id = $1 AND sequence > $2
        ORDER BY sequence
        LIMIT 500
    ) AS next
) AS measured
WHERE before < 1048576
ORDER BY sequence;

-- name: remove
WITH removed AS (
    DELETE FROM live_chunks
    WHERE session_id = $1 AND sequence = ANY(ARRAY(
        SELECT sequence FROM live_chunks
        WHERE session_id = $1 AND sequence > $2
        ORDER BY sequence
        LIMIT 500
    ))
    RETURNING sequence
)
SELECT max(sequence) FROM removed;

-- name: removed
UPDATE live_sessions SET due_at = NULL WHERE id = $1;
