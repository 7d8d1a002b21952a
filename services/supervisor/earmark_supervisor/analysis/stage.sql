-- name: unanalysed
-- As many of these as fit in a budget of bytes, and always one.
SELECT transcription_id, body_gzip, unanalysed
FROM (
    SELECT transcription_id, body_gzip, count(*) OVER () AS unanalysed,
           sum(length(body_gzip)) OVER (ORDER BY transcription_id) - length(body_gzip) AS before
    FROM analyses JOIN transcripts USING (transcription_id)
    WHERE analyses.transcription_id = ANY($1::uuid[]) AND transcripts.transcription_id = ANY($1)
      AND analyses.body IS NULL
) AS transcript
WHERE before < $2;

-- name: store
UPDATE analyses
SET body = new.body, due_at = NULL
FROM unnest($1::uuid[], $2::bytea[]) AS new (id, body)
WHERE transcription_id = new.id AND transcription_id = ANY($1) AND analyses.body IS NULL;
