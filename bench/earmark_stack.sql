-- name: store_recordings
-- The stand-in downloads nothing, so they need no audio.
INSERT INTO recordings (
    id, org_id, user_id, storage_key, content_type, size_bytes, container, codec, channels,
    sample_rate, duration_seconds, is_plain
)
SELECT id, $3, user_id, replace(id::text, '-', ''), 'audio/ogg', 100000, 'ogg', 'opus', 1, 48000,
       34, true
FROM unnest($1::uuid[], $2::text[]) AS new (id, user_id);

-- name: has_work
-- min() takes the index, whatever the statistics say.
SELECT (SELECT min(due_at) FROM analyses) IS NOT NULL
    OR (SELECT min(sequence) FROM events WHERE position IS NULL) IS NOT NULL
    OR (SELECT min(id) FROM outbox) IS NOT NULL;

-- name: finished_among
SELECT count(*)
FROM transcriptions
WHERE recording_id = ANY($1::uuid[]) AND status = 'completed' AND attempts = 1
  AND (SELECT body IS NOT NULL FROM analyses WHERE transcription_id = transcriptions.id)
  AND (SELECT bool_or(verdict = 'verified' AND source = 'webhook') FROM receipts
       WHERE transcription_id = transcriptions.id);
