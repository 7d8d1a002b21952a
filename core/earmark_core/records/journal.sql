-- name: write
WITH remembered AS (
    INSERT INTO history (transcription_id, org_id, type, from_status, to_status, details)
    SELECT * FROM unnest($1::uuid[], $2::text[], $3::text[], $4::text[], $5::text[], $6::json[])
), published AS (
    INSERT INTO events (
        id, org_id, user_id, entity, entity_id, recording_id, action, version, status,
        error_code, error_message, client_session_id, traceparent, tracestate
    )
    SELECT * FROM unnest(
        $7::uuid[], $8::text[], $9::text[], $10::text[], $11::uuid[], $12::uuid[], $13::text[],
        $14::int[], $15::text[], $16::text[], $17::text[], $18::text[], $19::text[], $20::text[]
    )
)
INSERT INTO outbox (topic, key, value, headers, subject, available_at)
SELECT topic, key, value, headers, subject, coalesce(available_at, '-infinity')
FROM unnest($21::text[], $22::bytea[], $23::bytea[], $24::json[], $25::uuid[], $26::timestamptz[])
    AS message (topic, key, value, headers, subject, available_at);
