-- name: totals
SELECT now(), backlog.*, ended.*,
       (SELECT count(*) FROM dead_letters WHERE state = 'pending') AS dead_letters,
       (SELECT count(*) FROM attempts
        WHERE (state = 'unknown' OR fault = 'provider' OR (fault IS NOT NULL AND paid_seconds > 0))
          AND created_at > now() - interval '1 day'
       ) AS unconfirmed_attempts,
       (SELECT count(*) FROM receipts
        WHERE verdict = 'rejected' AND received_at > now() - interval '1 day') AS rejected_receipts
FROM (
    SELECT count(*) FILTER (WHERE status = 'queued') AS queued,
           count(*) FILTER (WHERE status = 'processing') AS processing,
           date_part('epoch', now() - min(created_at)) AS oldest_seconds
    FROM transcriptions
    WHERE status IN ('queued', 'processing')
) AS backlog, (
    SELECT count(*) FILTER (WHERE status = 'completed') AS completed,
           count(*) FILTER (WHERE status = 'failed') AS failed,
           count(*) FILTER (WHERE status = 'cancelled') AS cancelled
    FROM transcriptions
    WHERE finished_at > now() - interval '1 day'
) AS ended;

-- name: failures
SELECT error_code, (array_agg(error_message ORDER BY finished_at DESC))[1] AS error_message,
       count(*), max(finished_at) AS last_at
FROM transcriptions
WHERE status = 'failed' AND finished_at > now() - interval '1 day'
GROUP BY error_code
ORDER BY count(*) DESC, error_code
LIMIT 20;

-- name: waiting
-- The rules stop counting early, and an operator wants the whole figure.
SELECT pool AS name, count(*) FROM transcriptions WHERE waiting GROUP BY pool;
