-- name: one
-- It finds a deleted one too, as that may be why a transcript never came.
SELECT t.*, r.filename, r.external_id, r.duration_seconds, r.size_bytes, r.codec, r.channels,
       r.audio_deleted_at,
       (SELECT speaker_names FROM transcripts WHERE transcription_id = $1) AS speaker_names,
       (SELECT body FROM analyses WHERE transcription_id = $1) AS analysis,
       (SELECT coalesce(max(created_at), t.created_at) FROM history
        WHERE transcription_id = $1) AS changed_at,
       (SELECT id FROM transcriptions WHERE recording_id = t.recording_id AND created_at > t.created_at
        ORDER BY created_at DESC LIMIT 1) AS newer_id,
       (SELECT count(*) FILTER (WHERE priority > t.priority OR (priority = t.priority AND id < t.id))
        FROM (
            SELECT priority, id FROM transcriptions
            WHERE t.waiting AND waiting AND (pool, org_id, user_id) = (t.pool, t.org_id, t.user_id)
            ORDER BY priority DESC, id
            LIMIT 1000
        ) AS first) AS ahead,
       (SELECT count(*) FROM attempts
        WHERE t.waiting AND lingers_until > now() AND provider = t.pool
          AND (SELECT (org_id, user_id) = (t.org_id, t.user_id) FROM transcriptions
               WHERE id = transcription_id)) AS lingering
FROM transcriptions AS t JOIN recordings AS r ON r.id = t.recording_id
WHERE t.id = $1 AND (t.org_id = $2) IS NOT FALSE;

-- name: recording
SELECT r.* FROM transcriptions AS t JOIN recordings AS r ON r.id = t.recording_id
WHERE t.id = $1 AND (t.org_id = $2) IS NOT FALSE AND t.deleted_at IS NULL;

-- name: last_attempt
SELECT *, (SELECT details FROM history WHERE transcription_id = $1 AND type = 'refused'
           ORDER BY id DESC LIMIT 1) AS refusal
FROM attempts
WHERE transcription_id = $1
ORDER BY number DESC
LIMIT 1;

-- name: receipts
SELECT source, received_at, verdict, reason FROM receipts
WHERE transcription_id = $1
ORDER BY received_at
LIMIT 100;

-- name: scene
-- What goes on around a job: its pool's slots, its provider's errors, and rejected webhooks.
SELECT held.*, providers.failures, providers.error_message, providers.error_at,
       EXISTS (SELECT FROM providers WHERE position IS NOT NULL) AS has_providers,
       (SELECT count(*) FROM (SELECT FROM receipts WHERE verdict = 'rejected' AND received_at >= $4
                              LIMIT 1000) AS since) AS rejected
FROM (
    SELECT count(*) AS slots_held,
           count(*) FILTER (WHERE org_id = $2 AND user_id = $3) AS own_slots
    FROM transcriptions
    WHERE pool = $1 AND NOT waiting
) AS held LEFT JOIN providers ON providers.name = $1;
