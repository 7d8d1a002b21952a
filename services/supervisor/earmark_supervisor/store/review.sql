-- name: lock
SELECT t.id, t.recording_id, t.org_id, t.user_id, t.status, t.version, t.options, t.provider,
       t.attempts, t.error_code, t.error_message, t.created_at, t.finished_at, t.traceparent,
       t.tracestate, t.client_session_id, t.due_at, t.pool, t.waiting, t.dead_letter_id,
       t.replay_at, t.extraction, t.extraction_error, t.deleted_at IS NOT NULL AS deleted,
       r.container, r.codec, r.channels, r.duration_seconds, r.has_video, t.free_only,
       -- The rest of a recording, after a live session's captions, is always extracted.
       r.is_plain AND t.from_seconds IS NULL AS is_plain,
       t.status = 'failed' AND t.version < (
           SELECT max(version) FROM transcriptions WHERE recording_id = t.recording_id
       ) AS superseded
FROM transcriptions AS t
JOIN recordings AS r ON r.id = t.recording_id
WHERE t.id = ANY($1::uuid[])
ORDER BY t.id
FOR NO KEY UPDATE OF t;

-- name: attempts
SELECT *
FROM attempts
WHERE transcription_id = ANY($1::uuid[])
ORDER BY transcription_id, number;

-- name: oldest_unread_receipt
-- A dead-lettered one may never be read, so no deadline waits for it. OFFSET 0 keeps the planner
-- from a join, which would read every dead letter.
SELECT min(received_at)
FROM receipts
WHERE due_at IS NOT NULL
  AND NOT EXISTS (
      SELECT FROM dead_letters WHERE subject = receipts.id AND state <> 'replayed' OFFSET 0
  );
