-- name: plant_words
-- Search reads a hit's body, so those that it will find get a real one: the newest for the word
-- that all have, and the oldest for a rare one.
WITH oldest AS (SELECT transcription_id FROM transcripts ORDER BY 1 LIMIT 20),
     newest AS (SELECT transcription_id FROM transcripts ORDER BY 1 DESC LIMIT 20)
UPDATE transcripts
SET body_gzip = $1,
    terms = CASE WHEN transcription_id IN (TABLE oldest) THEN terms || 'needle'::text ELSE terms END
WHERE transcription_id = ANY(ARRAY(TABLE oldest UNION TABLE newest));

-- name: enter_usage
-- One entry for each attempt, spread over 30 days.
INSERT INTO usage_entries (org_id, user_id, day, provider, audio_seconds, attempts)
SELECT org_id, user_id, (now() AT TIME ZONE 'UTC')::date - (random() * 29)::int, provider, 34, 1
FROM transcriptions
WHERE status = 'completed';

-- name: tidy
VACUUM (ANALYZE) usage_entries, usage_days, transcripts;
