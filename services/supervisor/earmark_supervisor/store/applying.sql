-- name: update_transcriptions
UPDATE transcriptions
SET status = new.status, version = new.version, provider = new.provider, attempts = new.attempts,
    error_code = new.error_code, error_message = new.error_message, finished_at = new.finished_at,
    due_at = new.due_at, pool = new.pool, waiting = new.waiting,
    dead_letter_id = new.dead_letter_id, replay_at = new.replay_at, extraction = new.extraction,
    -- Progress belongs to the attempt that reported it.
    progress = CASE WHEN new.attempts = transcriptions.attempts AND new.pool = transcriptions.pool
                         AND NOT new.waiting THEN progress END,
    extraction_tries = CASE WHEN new.extraction IS NULL THEN 0 ELSE extraction_tries END
FROM unnest(
    $1::uuid[], $2::text[], $3::int[], $4::text[], $5::int[], $6::text[], $7::text[],
    $8::timestamptz[], $9::timestamptz[], $10::text[], $11::bool[], $12::uuid[],
    $13::timestamptz[], $14::text[]
) AS new (
    id, status, version, provider, attempts, error_code, error_message,
    finished_at, due_at, pool, waiting, dead_letter_id, replay_at, extraction
)
WHERE transcriptions.id = new.id AND transcriptions.id = ANY($1);

-- name: insert_attempts
INSERT INTO attempts (id, transcription_id, number, provider, has_fallback, timeout_seconds)
SELECT * FROM unnest($1::uuid[], $2::uuid[], $3::int[], $4::text[], $5::bool[], $6::float8[]);

-- name: store_transcripts
-- The terms come as lines of one text, as arrays of unequal lengths cannot be nested.
INSERT INTO transcripts (transcription_id, org_id, user_id, attempt_id, body_gzip, terms)
SELECT id, org_id, user_id, attempt_id, body_gzip, string_to_array(terms, E'\n')
FROM unnest($1::uuid[], $2::text[], $3::text[], $4::uuid[], $5::bytea[], $6::text[])
    AS new (id, org_id, user_id, attempt_id, body_gzip, terms);

-- name: await_analyses
INSERT INTO analyses (transcription_id, org_id, due_at)
SELECT *, now() + make_interval(secs => $3) FROM unnest($1::uuid[], $2::text[]);
