-- name: candidates
-- Those that hold each term. Only a transcript itself shows whether they stand in a row.
SELECT id FROM transcripts_holding($1, $2, $3, $4) AS id ORDER BY id DESC;

-- name: org_candidates
SELECT id FROM org_transcripts_holding($1, $2, $3) AS id ORDER BY id DESC;

-- name: plan_by_terms
-- Which index is best depends on how rare the terms are.
SET LOCAL plan_cache_mode = force_custom_plan;

-- name: all_candidates
SELECT transcription_id FROM transcripts
WHERE terms @> $1 AND transcription_id < $2
ORDER BY transcription_id DESC
LIMIT $3;

-- name: candidate
-- The org or the user is null for any. A transcript that has been replaced is no hit.
SELECT t.recording_id, t.user_id, recordings.filename,
       (SELECT body_gzip FROM transcripts WHERE transcription_id = $1) AS body_gzip
FROM transcriptions AS t JOIN recordings ON recordings.id = t.recording_id
WHERE t.id = $1 AND (t.org_id = $2 AND t.user_id = $3) IS NOT FALSE AND t.deleted_at IS NULL
  AND NOT EXISTS (
      SELECT FROM transcriptions
      WHERE recording_id = t.recording_id AND generation > t.generation AND status = 'completed'
      OFFSET 0
  );
