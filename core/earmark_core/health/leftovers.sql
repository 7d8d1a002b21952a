-- name: erasures
-- An operator who discards an erasure's dead letter has given it up.
SELECT coalesce(provider, 'storage') AS place, since, org_id, user_id
FROM (
    SELECT *, coalesce(first_due_at, due_at) AS since FROM cleanups
    WHERE coalesce(first_due_at, due_at) < now() - $2::interval
    ORDER BY coalesce(first_due_at, due_at) DESC
    LIMIT $1
) AS cleanup LEFT JOIN LATERAL (
    SELECT org_id, user_id FROM recordings WHERE id = recording_id LIMIT 1
) AS recording ON true
WHERE (SELECT bool_and(state = 'discarded') FROM dead_letters
       WHERE subject = cleanup.id AND state <> 'replayed') IS NOT TRUE;

-- name: dead_letters
SELECT created_at AS since, org_id, user_id
FROM (
    SELECT created_at, transcription_id FROM dead_letters WHERE state = 'pending'
    ORDER BY created_at LIMIT $1
) AS letter LEFT JOIN LATERAL (
    SELECT org_id, user_id FROM transcriptions WHERE id = transcription_id LIMIT 1
) AS job ON true;
