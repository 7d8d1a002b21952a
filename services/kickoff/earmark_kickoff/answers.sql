-- name: kept
SELECT start_seconds, end_seconds, body
FROM paid_answers
WHERE transcription_id = $1 AND provider = $2
ORDER BY start_seconds;

-- name: expect
-- A part with no end runs to the end of the recording.
UPDATE attempts
SET sent_seconds = paid_seconds + greatest(0, coalesce($3::float8, (
    SELECT (SELECT duration_seconds FROM recordings WHERE id = recording_id)
           - coalesce(from_seconds, 0)
    FROM transcriptions WHERE id = attempts.transcription_id
)) - $2::float8)
WHERE id = $1;

-- name: keep
-- The lock orders it against a deletion, which leaves no answer behind and lets none in.
-- The attempt keeps count either way, since the part is paid for.
WITH locked AS (
    SELECT id, deleted_at FROM transcriptions WHERE id = $1 FOR SHARE
), counted AS (
    UPDATE attempts SET paid_seconds = paid_seconds + coalesce($4::float8 - $3::float8, 0)
    WHERE id = $6 AND transcription_id = (SELECT id FROM locked)
)
INSERT INTO paid_answers (transcription_id, provider, start_seconds, end_seconds, body)
SELECT id, $2, $3, $4, $5 FROM locked WHERE deleted_at IS NULL
ON CONFLICT (transcription_id, provider, start_seconds) DO UPDATE SET end_seconds = $4, body = $5;

-- name: discard
DELETE FROM paid_answers WHERE transcription_id = $1 AND provider = $2;
