-- name: end
-- With a recording or with an error. Only the first to get here does, whoever has the lease.
WITH ended AS (
    UPDATE uploads
    SET status = CASE WHEN $2::uuid IS NULL THEN 'refused' ELSE 'completed' END,
        recording_id = $2, error = $3, expires_at = now() + $4::interval,
        metadata = NULL, client_session_id = NULL, leased_until = NULL
    WHERE id = $1 AND (status = 'processing') IS TRUE
    RETURNING id
), loosened AS (
    UPDATE upload_parts SET upload_id = NULL WHERE upload_id = $1 AND EXISTS (SELECT FROM ended)
)
SELECT id FROM ended;

-- name: renew
UPDATE uploads SET leased_until = now() + $2::interval
WHERE id = $1 AND (status = 'processing') IS TRUE;

-- name: take_over
UPDATE uploads SET leased_until = now() + $1::interval
WHERE id = (
    SELECT id FROM uploads WHERE leased_until <= now()
    ORDER BY leased_until LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED
)
RETURNING *;

-- name: expire
-- One that has every byte is kept until it has been stored.
DELETE FROM uploads
WHERE id = ANY(ARRAY(
    SELECT id FROM uploads WHERE expires_at <= now() AND status <> 'processing'
    ORDER BY expires_at LIMIT 100 FOR UPDATE SKIP LOCKED
))
RETURNING id;
