-- name: request
INSERT INTO cleanups (id, recording_id, provider, target, due_at)
SELECT id, recording_id, provider, target, at + make_interval(secs => $6)
FROM unnest($1::uuid[], $2::uuid[], $3::text[], $4::text[], $5::timestamptz[])
    AS cleanup (id, recording_id, provider, target, at);
