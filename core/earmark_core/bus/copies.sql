-- name: copied
-- IS TRUE keeps it from the index by topic, whatever the statistics say.
SELECT id FROM dead_letters
WHERE event_id = ANY($1::uuid[]) AND state <> 'replayed' AND (topic = $3) IS TRUE
  AND origin <> ALL($2::text[]);

-- name: mark_replayed
UPDATE dead_letters
SET state = 'replayed', resolved_at = now(), resolved_by = 'a copy on the topic'
WHERE id = ANY($1::uuid[]) AND state <> 'replayed'
RETURNING id;
