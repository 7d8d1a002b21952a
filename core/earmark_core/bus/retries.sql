-- name: dead_letter
-- A record that is delivered again is dead-lettered once.
INSERT INTO dead_letters (
    id, topic, key, value, origin, event_id, event_type, subject,
    error_code, error_message, tries
)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
ON CONFLICT (topic, origin) DO NOTHING
RETURNING true;
