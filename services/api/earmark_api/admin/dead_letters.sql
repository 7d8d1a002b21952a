-- name: matching
-- Goes before each query that takes a filter, so that a list shows just what a replay would take.
WITH matching AS NOT MATERIALIZED (
    SELECT id, topic, event_type, transcription_id, error_code, error_message, tries, state,
           created_at, resolved_at, resolved_by
    FROM dead_letters
    WHERE ($1::text IS NULL OR topic = $1)
      AND ($2::text IS NULL OR error_code = $2)
      AND ($3::text IS NULL OR strpos(lower(error_message), lower($3)) > 0)
      AND ($4::uuid IS NULL OR transcription_id = $4)
      AND ($5::timestamptz IS NULL OR created_at >= $5)
      AND ($6::timestamptz IS NULL OR created_at < $6)
)

-- name: page
SELECT * FROM matching WHERE state = $7 AND id < $8 ORDER BY id DESC LIMIT $9 + 1;

-- name: by_cause
SELECT topic, error_code, (array_agg(error_message ORDER BY id DESC))[1] AS error_message,
       count(*), min(created_at) AS first_at, max(created_at) AS last_at
FROM matching
WHERE state = 'pending'
GROUP BY topic, error_code
ORDER BY count(*) DESC, topic, error_code;

-- name: one
SELECT id, topic, event_type, transcription_id, error_code, error_message, tries, state,
       created_at, resolved_at, resolved_by,
       substring(key FOR $2) AS key_start, length(key) AS key_bytes,
       substring(value FOR $2) AS value_start, length(value) AS value_bytes
FROM dead_letters
WHERE id = $1;

-- name: existing
SELECT id FROM dead_letters WHERE id = ANY($1::uuid[]);

-- name: choose
-- Whoever waited for a lock reads the state that the winner left. One that is named by its id is
-- returned in any state, so that the operator learns what became of it.
SELECT letter.id, letter.topic, letter.event_type, letter.transcription_id, letter.error_code,
       letter.state, letter.resolved_by, now(), t.status, t.deleted_at IS NOT NULL AS deleted,
       t.dead_letter_id = letter.id AS failed_it,
       (SELECT audio_deleted_at IS NOT NULL FROM recordings WHERE id = t.recording_id)
           AS audio_deleted,
       (SELECT bool_or(state IN ('running', 'unknown')) FROM attempts WHERE transcription_id = t.id)
           AS may_have_result,
       t.status = 'failed' AND t.version < (
           SELECT max(version) FROM transcriptions WHERE recording_id = t.recording_id
       ) AS superseded
FROM dead_letters AS letter
LEFT JOIN transcriptions AS t ON t.id = letter.transcription_id
WHERE letter.id IN (SELECT id FROM matching)
  AND CASE WHEN $7::uuid[] = '{}' THEN letter.state = 'pending' ELSE letter.id = ANY($7) END
ORDER BY letter.id
FOR UPDATE OF letter;

-- name: resolve
UPDATE dead_letters SET state = $2, resolved_at = now(), resolved_by = $3
WHERE id = ANY($1::uuid[]);

-- name: originals
SELECT id, topic, key, value, subject FROM dead_letters WHERE id = ANY($1::uuid[]) ORDER BY id;

-- name: reopen
-- Each transcription that a letter failed comes due with it, and the supervisor decides.
WITH failed AS (
    SELECT t.id, replayed.at
    FROM unnest($1::uuid[], $2::timestamptz[]) AS replayed (id, at)
    JOIN dead_letters AS letter USING (id)
    JOIN transcriptions AS t ON t.id = letter.transcription_id AND t.dead_letter_id = letter.id
    ORDER BY t.id
    FOR NO KEY UPDATE OF t
)
UPDATE transcriptions SET replay_at = failed.at, due_at = failed.at
FROM failed
WHERE transcriptions.id = failed.id;
