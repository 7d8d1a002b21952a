-- name: expect
-- Should the API die before the part has joined its upload, the sweep erases it.
INSERT INTO upload_parts (id, org_id, first_byte, erase_at)
VALUES ($1, $2, $3, now() + interval '1 hour');

-- name: join
WITH grown AS (
    UPDATE uploads
    SET received_bytes = $4, parts = parts + 1, expires_at = now() + $5::interval,
        status = CASE WHEN size_bytes = $4 THEN 'processing' ELSE status END,
        leased_until = CASE WHEN size_bytes = $4 THEN now() + $6::interval END
    WHERE id = $2 AND received_bytes = $3
      AND (SELECT erase_at > now() FROM upload_parts WHERE id = $1)
    RETURNING *
), joined AS (
    UPDATE upload_parts SET upload_id = $2, erase_at = now()
    WHERE id = $1 AND EXISTS (SELECT FROM grown)
)
SELECT * FROM grown;

-- name: in_order
SELECT id FROM upload_parts WHERE upload_id = $1 ORDER BY first_byte;

-- name: loose
SELECT id FROM upload_parts WHERE upload_id IS NULL AND erase_at <= now()
ORDER BY erase_at
LIMIT $1;

-- name: forget
DELETE FROM upload_parts WHERE id = ANY($1::uuid[]);
