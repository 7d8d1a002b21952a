-- name: usual_chunk_bytes
SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY length(audio) DESC)
FROM (SELECT audio FROM live_chunks WHERE session_id = $1 ORDER BY sequence LIMIT 1000) AS first;

-- name: expect
-- Should live die before the recording's row is written, the sweep has the file erased.
INSERT INTO cleanups (id, recording_id, target, due_at)
VALUES ($1, $1, $2, now() + interval '6 hours')
ON CONFLICT DO NOTHING;
