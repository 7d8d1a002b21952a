-- name: create_seeds
CREATE UNLOGGED TABLE seeds (
    n bigint, org_id text, user_id text, status text, at timestamptz,
    recording_id uuid, id uuid, attempt_id uuid
);

-- name: sow
-- One every 8 ms until now, which is the pace of ten million a day, so nothing is due for pruning.
INSERT INTO seeds
SELECT n, $1,
       CASE WHEN n <= $2 THEN 'user-' || n % 1000 ELSE 'blocked-' || n % $5 END,
       CASE WHEN n <= $2 THEN 'completed' WHEN n <= $2 + $3 THEN 'processing' ELSE 'queued' END,
       at, uuidv7(at - clock_timestamp()), uuidv7(at - clock_timestamp()),
       uuidv7(at - clock_timestamp())
FROM generate_series(1, $2::int + $3::int + $4::int) AS n,
     LATERAL (SELECT now() - ($2 + $3 + $4 - n) * interval '8 ms') AS made (at);

-- name: drop_seeds
DROP TABLE seeds;

-- name: load_quickly
-- For this connection alone. A replica does not check foreign keys, so tables fill in any order.
SET session_replication_role = replica;
SET synchronous_commit = off;
SET maintenance_work_mem = '256MB';

-- name: plain_indexes
-- Building one afterwards is much quicker than keeping it up row by row.
SELECT indexrelid::regclass::text AS name, pg_get_indexdef(indexrelid) AS definition
FROM pg_index
WHERE indrelid = $1::text::regclass
  AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid);

-- name: recordings
INSERT INTO recordings (
    id, org_id, user_id, storage_key, content_type, size_bytes, container, codec, channels,
    sample_rate, duration_seconds, created_at, is_plain
)
SELECT recording_id, org_id, user_id, recording_id, 'audio/ogg', 100000, 'ogg', 'opus', 1, 48000,
       34, at, true
FROM seeds;

-- name: transcriptions
-- Those that are processing hold their users' slots, and are not due before tomorrow.
INSERT INTO transcriptions (
    id, recording_id, org_id, user_id, status, provider, attempts, version, created_at, finished_at,
    due_at, pool, waiting
)
SELECT id, recording_id, org_id, user_id, status,
       CASE WHEN status <> 'queued' THEN 'elevenlabs' END, (status <> 'queued')::int,
       CASE status WHEN 'queued' THEN 2 WHEN 'processing' THEN 3 ELSE 4 END, at,
       CASE WHEN status = 'completed' THEN at END,
       CASE WHEN status = 'processing' THEN now() + interval '1 day' END,
       CASE WHEN status <> 'completed' THEN 'elevenlabs' END, status = 'queued'
FROM seeds;

-- name: attempts
INSERT INTO attempts (
    id, transcription_id, number, provider, timeout_seconds, created_at, submitted_at, accepted_at,
    request_id, provider_job_id, verified_at, state
)
SELECT attempt_id, id, 1, 'elevenlabs', 86400, at, at, at, attempt_id, attempt_id,
       CASE WHEN status = 'completed' THEN at END,
       CASE WHEN status = 'completed' THEN 'succeeded' ELSE 'running' END
FROM seeds WHERE status <> 'queued';

-- name: receipts
INSERT INTO receipts (
    id, source, body, size_bytes, received_at, verdict, request_id, attempt_id, transcription_id
)
SELECT attempt_id, 'webhook', '{}', 2, at, 'verified', attempt_id, attempt_id, id
FROM seeds WHERE status = 'completed';

-- name: transcripts
INSERT INTO transcripts (transcription_id, org_id, user_id, attempt_id, body_gzip, terms, created_at)
SELECT id, org_id, user_id, attempt_id, '', ARRAY['ba', 'do' || n % 100, 'ki' || n % 50000], at
FROM seeds WHERE status = 'completed';

-- name: analyses
INSERT INTO analyses (transcription_id, org_id, body)
SELECT id, org_id, '{}' FROM seeds WHERE status = 'completed';

-- name: history
INSERT INTO history (transcription_id, org_id, type, from_status, to_status, details, created_at)
SELECT id, org_id, step.type, step.from_status, step.to_status, '{}', at
FROM seeds, LATERAL (
    VALUES ('requested', NULL, 'queued'), ('attempt_started', 'queued', 'processing'),
           ('accepted', 'processing', 'processing'), ('completed', 'processing', 'completed')
    LIMIT CASE status WHEN 'queued' THEN 1 WHEN 'processing' THEN 3 END
) AS step (type, from_status, to_status);

-- name: events
INSERT INTO events (
    id, position, org_id, user_id, entity, entity_id, recording_id, action, version, status,
    created_at, placed_at
)
SELECT uuidv7(at - clock_timestamp()), row_number() OVER (), org_id, user_id, 'transcription', id,
       recording_id, step.action, step.version, step.status, at, at
FROM seeds, LATERAL (
    VALUES ('created', 2, 'queued'), ('updated', 3, 'processing'), ('completed', 4, 'completed')
    LIMIT CASE seeds.status WHEN 'queued' THEN 1 WHEN 'processing' THEN 2 END
) AS step (action, version, status);
UPDATE feed SET last_position = (SELECT max(position) FROM events);

-- name: still_queued
-- Counts only those that admission has had in view.
SELECT count(*) FROM transcriptions JOIN lanes USING (pool, org_id, user_id)
WHERE waiting AND status = 'queued' AND pool = 'elevenlabs';
