-- name: cleanups
-- A replay may have reopened the transcription, and put its derived audio to use again.
SELECT id, provider, target, EXISTS (
    SELECT FROM transcriptions
    WHERE recording_id = cleanups.recording_id AND extraction IS NOT NULL
      AND strpos(target, id::text) > 0
) AS in_use
FROM cleanups
WHERE id = ANY($1::uuid[]);

-- name: postpone
-- The sweep would otherwise send it again meanwhile, with its count of repeats at zero.
UPDATE cleanups SET due_at = $2::timestamptz + make_interval(secs => $3) WHERE id = $1;

-- name: cleaned_up
DELETE FROM cleanups WHERE id = $1;
