-- name: topics
-- A retry that waits for its time is not late, and neither is a row that a consumer has claimed.
SELECT wanted.topic, due.count AS due, coalesce(due.oldest_seconds, 0) AS oldest_seconds,
       (SELECT count(*) FROM dead_letters
        WHERE topic = wanted.topic AND state = 'pending') AS dead_letters
FROM unnest($1::text[]) AS wanted (topic), LATERAL (
    SELECT count(*),
           date_part('epoch', now() - min(greatest(created_at, available_at))) AS oldest_seconds
    FROM outbox
    WHERE topic = wanted.topic AND available_at <= now()
) AS due;

-- name: backlog
SELECT wanted.status, unfinished.count, coalesce(oldest_seconds, 0) AS oldest_seconds
FROM unnest(ARRAY['queued', 'processing']) AS wanted (status), LATERAL (
    SELECT count(*), date_part('epoch', now() - min(created_at)) AS oldest_seconds
    FROM transcriptions
    WHERE status = wanted.status AND status <> 'completed'
) AS unfinished;

-- name: providers
SELECT name, (
    SELECT count(*) FROM attempts
    WHERE (state = 'unknown' OR fault = 'provider' OR (fault IS NOT NULL AND paid_seconds > 0))
      AND created_at > now() - interval '1 day' AND provider = name
) AS unconfirmed
FROM providers
WHERE position IS NOT NULL;
