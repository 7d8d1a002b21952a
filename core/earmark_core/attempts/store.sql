-- name: lock
SELECT id, recording_id, org_id, user_id, status, version, traceparent, tracestate, client_session_id
FROM transcriptions WHERE id = $1 FOR NO KEY UPDATE;

-- name: one
SELECT * FROM attempts WHERE id = $1;

-- name: save
-- A lease is renewed without the transcription's lock, so this may end one but never shortens it.
UPDATE attempts
SET state = new.state, fault = new.fault, tries = new.tries, polls = new.polls,
    provider_job_id = new.provider_job_id, lookup_key = new.lookup_key,
    server_error = new.server_error, progress = new.progress, not_before = new.not_before,
    submitted_at = new.submitted_at, last_byte_at = new.last_byte_at, unknown_at = new.unknown_at,
    lease_until = CASE WHEN new.lease_until IS NOT NULL THEN attempts.lease_until END,
    accepted_at = new.accepted_at, polled_at = new.polled_at, answered_at = new.answered_at,
    progressed_at = new.progressed_at, unreachable_since = new.unreachable_since,
    waived_at = new.waived_at, verified_at = new.verified_at, failed_at = new.failed_at,
    lingers_until = new.lingers_until, erased_at = new.erased_at,
    error_code = new.error_code, error_message = new.error_message
FROM unnest(
    $1::uuid[], $2::text[], $3::text[], $4::int[], $5::int[], $6::text[], $7::text[], $8::bool[],
    $9::float8[], $10::timestamptz[], $11::timestamptz[], $12::timestamptz[], $13::timestamptz[],
    $14::timestamptz[], $15::timestamptz[], $16::timestamptz[], $17::timestamptz[],
    $18::timestamptz[], $19::timestamptz[], $20::timestamptz[], $21::timestamptz[],
    $22::timestamptz[], $23::timestamptz[], $24::timestamptz[], $25::text[], $26::text[]
) AS new (
    id, state, fault, tries, polls, provider_job_id, lookup_key, server_error,
    progress, not_before, submitted_at, lease_until, last_byte_at,
    unknown_at, accepted_at, polled_at, answered_at,
    progressed_at, unreachable_since, waived_at, verified_at,
    failed_at, lingers_until, erased_at, error_code, error_message
)
WHERE attempts.id = new.id AND attempts.id = ANY($1);
