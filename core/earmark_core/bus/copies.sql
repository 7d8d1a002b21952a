-- name: copied
-- The order makes it take the right index, whatever the statistics say.
SELECT id FROM dead_letters
WHERE event_id = ANY($1::uuid[]) AND state <> 'replayed' AND topic = $3
  AND origin <> ALL($2::text[])
ORDER BY event_id;

-- name: mark_replayed
UPDATE dead_letters
SET state = 'replayed', resolved_at = now(), resolved_by = 'a copy on the topic'
WHERE id = ANY($1::uuid[]) AND state <> 'replayed'
RETURNING id;
