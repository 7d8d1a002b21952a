-- name: begin
INSERT INTO audit_log (id, org_id, user_id, role, api_key_id, via, action, details)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8);

-- name: end
UPDATE audit_log SET outcome = $2, details = $3 WHERE id = $1;

-- name: page
SELECT * FROM audit_log WHERE id < $1 ORDER BY id DESC LIMIT $2 + 1;

-- name: prune
DELETE FROM audit_log
WHERE id = ANY (ARRAY(
    SELECT id FROM audit_log WHERE created_at < now() - $1::interval ORDER BY created_at LIMIT 10000
));
