-- name: steps
-- What ended in each of the last $2 steps of length $1. The times are those of a step's newest
-- 1,000, so that a busy day costs no sort of all its rows.
SELECT step.start, ended.completed, ended.failed, took[1] AS median, took[2] AS p95
FROM (
    SELECT date_bin($1::interval, now(), 'epoch') - back * $1 AS start
    FROM generate_series(0, $2 - 1) AS back
) AS step, LATERAL (
    SELECT count(*) FILTER (WHERE status = 'completed') AS completed,
           count(*) FILTER (WHERE status = 'failed') AS failed
    FROM transcriptions
    WHERE finished_at >= step.start AND finished_at < step.start + $1
) AS ended, LATERAL (
    SELECT percentile_cont(ARRAY[0.5, 0.95]) WITHIN GROUP (ORDER BY seconds) AS took
    FROM (
        SELECT date_part('epoch', finished_at - created_at) AS seconds
        FROM transcriptions
        WHERE finished_at >= step.start AND finished_at < step.start + $1 AND status = 'completed'
        ORDER BY finished_at DESC
        LIMIT 1000
    ) AS newest
) AS times
ORDER BY step.start;
