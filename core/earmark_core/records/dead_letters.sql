-- name: link
UPDATE dead_letters SET transcription_id = $2 WHERE id = $1;

-- name: reopen
-- A transcription that one of the letters failed comes due, and the supervisor reopens it.
UPDATE transcriptions
SET replay_at = now(), due_at = now()
FROM dead_letters
WHERE dead_letters.id = ANY($1::uuid[])
  AND transcriptions.id = dead_letters.transcription_id AND dead_letter_id = dead_letters.id;
