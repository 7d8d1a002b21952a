-- name: store
-- The bodies are unnested once, in the select list, where no tuple store holds another copy.
WITH stored AS (
    INSERT INTO receipts (
        id, source, body, size_bytes, signature, content_encoding, traceparent, attempt_id,
        received_at, due_at
    )
    SELECT id, source, body, length(body), signature, content_encoding, traceparent, attempt_id,
           received_at, now() + make_interval(secs => $13)
    FROM (
        SELECT unnest($1::uuid[]) AS id, unnest($2::text[]) AS source, unnest($3::bytea[]) AS body,
               unnest($4::bytea[]) AS signature, unnest($5::text[]) AS content_encoding,
               unnest($6::text[]) AS traceparent, unnest($7::uuid[]) AS attempt_id,
               unnest($8::timestamptz[]) AS received_at
    ) AS receipt
    ON CONFLICT (id) DO NOTHING
)
INSERT INTO outbox (topic, subject, key, value, headers)
SELECT $12, * FROM unnest($1::uuid[], $9::bytea[], $10::bytea[], $11::json[]);
