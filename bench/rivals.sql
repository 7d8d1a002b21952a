-- name: create_recordings
CREATE TABLE recordings (id uuid PRIMARY KEY, user_id text NOT NULL, storage_key text NOT NULL);

-- name: store_recordings
INSERT INTO recordings
SELECT id, user_id, replace(id::text, '-', '')
FROM unnest($1::uuid[], $2::text[]) AS new (id, user_id);

-- name: finished_among
SELECT count(*)
FROM recordings JOIN dbos.workflow_status ON workflow_uuid = user_id || '/' || id
WHERE id = ANY($1::uuid[]) AND status = 'SUCCESS';
