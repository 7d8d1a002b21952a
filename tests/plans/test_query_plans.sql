-- name: fill
-- Of every ten transcriptions, one waits and the others are done. The first five are under way.
CREATE TEMPORARY VIEW jobs AS
SELECT n, lpad(to_hex(n), 32, '0')::uuid AS id, 'user-' || n % 7 AS user_id,
       CASE WHEN n <= 5 THEN 'processing' WHEN n % 10 = 0 THEN 'queued' ELSE 'completed' END AS status
FROM generate_series(1, 10000) AS n;

INSERT INTO recordings (
    id, org_id, user_id, storage_key, content_type, size_bytes, container, codec, channels
)
SELECT id, 'acme', user_id, '', '', 1, '', '', 1 FROM jobs;

-- One in five is deleted, and one of those long ago.
UPDATE recordings SET deleted_at = now() - interval '1 day' * CASE n WHEN 9999 THEN 40 ELSE 1 END
FROM jobs WHERE recordings.id = jobs.id AND n % 5 = 4 AND n > 5;

INSERT INTO transcriptions (id, recording_id, org_id, user_id, status, due_at, pool, waiting)
SELECT id, id, 'acme', user_id, status,
       CASE WHEN status = 'processing' THEN now() - interval '1 minute' END,
       CASE WHEN status <> 'completed' THEN 'elevenlabs' END, status = 'queued'
FROM jobs;

INSERT INTO attempts (id, transcription_id, number, provider, timeout_seconds, request_id)
SELECT id, id, 1, 'elevenlabs', 60, n FROM jobs WHERE status <> 'queued';

INSERT INTO history (transcription_id, org_id, type, to_status, details)
SELECT id, 'acme', 'requested', 'queued', '{}' FROM jobs;

INSERT INTO paid_answers (transcription_id, provider, start_seconds, body)
SELECT id, 'openai', 0, '{}' FROM jobs WHERE status <> 'queued';

INSERT INTO receipts (id, source, body, size_bytes, received_at, verdict, due_at)
SELECT id, 'webhook', '{}', 2, now(), CASE WHEN status = 'completed' THEN 'verified' END,
       CASE WHEN status = 'processing' THEN now() - interval '1 minute' END
FROM jobs WHERE status <> 'queued';

INSERT INTO transcripts (transcription_id, org_id, user_id, attempt_id, body_gzip, terms)
SELECT id, 'acme', user_id, id, '', '{}' FROM jobs WHERE status <> 'queued';

INSERT INTO analyses (transcription_id, org_id, body)
SELECT id, 'acme', CASE WHEN status = 'completed' THEN '{}'::bytea END
FROM jobs WHERE status <> 'queued';

INSERT INTO lanes
SELECT DISTINCT ON (user_id) 'elevenlabs', 'acme', user_id, 50, id FROM jobs WHERE status = 'queued';
INSERT INTO org_lanes (pool, org_id, head_id)
SELECT 'elevenlabs', CASE n WHEN 1 THEN 'acme' ELSE 'org-' || n END, id FROM jobs;

-- Half are due, as after an outage of the broker, and half are retries.
INSERT INTO outbox (topic, headers, subject, available_at)
SELECT 'kickoff-jobs', '{}', id, now() + (n % 2 - 0.5) * interval '1 hour' FROM jobs;

INSERT INTO dead_letters (id, topic, origin, event_id, subject, error_code, error_message, tries)
SELECT id, 'kickoff-jobs', n, gen_random_uuid(), gen_random_uuid(), '', '', 1 FROM jobs;

INSERT INTO events (
    id, position, placed_at, org_id, user_id, entity, entity_id, recording_id, action, version
)
SELECT id, CASE WHEN n > 5 THEN n END, now(), 'acme', user_id, 'transcription', id, id, 'completed', 4
FROM jobs;
UPDATE feed SET last_position = 10000;

INSERT INTO webhook_subscriptions (
    id, org_id, user_id, url, events, credentials, header_names, created_at
)
SELECT id, 'acme', 'user-' || n, '', '{transcription.completed}', '', '{}', '-infinity' FROM jobs;

-- One endpoint has a backlog.
INSERT INTO webhook_deliveries (
    id, subscription_id, org_id, user_id, event_type, entity_type, entity_id, data, priority, status,
    due_at
)
SELECT id, lpad('1', 32, '0')::uuid, 'acme', user_id, '', '', id, '{}', 50,
       CASE WHEN status = 'queued' THEN 'pending' ELSE 'succeeded' END,
       CASE WHEN status = 'queued' THEN now() - interval '1 minute' END
FROM jobs;
