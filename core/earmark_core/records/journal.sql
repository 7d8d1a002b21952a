-- name: remember
INSERT INTO history (transcription_id, org_id, type, from_status, to_status, details)
SELECT * FROM unnest($1::uuid[], $2::text[], $3::text[], $4::text[], $5::text[], $6::json[]);

-- name: publish
INSERT INTO events (
    id, org_id, user_id, entity, entity_id, recording_id, action, version, status,
    error_code, error_message, client_session_id, traceparent, tracestate
)
SELECT * FROM unnest(
    $1::uuid[], $2::text[], $3::text[], $4::text[], $5::uuid[], $6::uuid[], $7::text[],
    $8::int[], $9::text[], $10::text[], $11::text[], $12::text[], $13::text[], $14::text[]
);
