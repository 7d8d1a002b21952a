-- name: mark_replayed
-- A transcription that the letter failed comes due, and the supervisor reopens it.
WITH replayed AS (
    UPDATE dead_letters
    SET state = 'replayed', resolved_at = now(), resolved_by = 'a copy on the topic'
    WHERE event_id = ANY($1::uuid[]) AND state <> 'replayed' AND topic = $3
      AND origin <> ALL($2::text[])
    RETURNING id, transcription_id
)
UPDATE transcriptions
SET replay_at = now(), due_at = now()
FROM replayed
WHERE transcriptions.id = replayed.transcription_id AND dead_letter_id = replayed.id;
