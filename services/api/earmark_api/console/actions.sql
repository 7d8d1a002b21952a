-- name: last_options
SELECT r.org_id, r.user_id, last.*
FROM recordings AS r LEFT JOIN LATERAL (
    SELECT options, priority, metadata FROM transcriptions
    WHERE recording_id = r.id
    ORDER BY created_at DESC
    LIMIT 1
) AS last ON true
WHERE r.id = $1 AND (r.org_id = $2) IS NOT FALSE AND r.deleted_at IS NULL;
