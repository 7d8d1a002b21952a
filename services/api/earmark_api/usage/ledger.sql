-- name: take_turn
SELECT pg_try_advisory_xact_lock(hashtext('earmark.usage'));

-- name: any_entry
SELECT true FROM usage_entries LIMIT 1;

-- name: roll_up
-- Each entry goes to its user's day and to its org's. $1 has the prices, by provider.
WITH moved AS (
    DELETE FROM usage_entries
    WHERE id = ANY(ARRAY(SELECT id FROM usage_entries ORDER BY id LIMIT $2))
    RETURNING *, ($1::json ->> provider)::numeric AS price
), added AS (
    INSERT INTO usage_days AS old
    SELECT org_id, owner, day, provider, sum(audio_seconds), sum(attempts),
           sum(unconfirmed_attempts), coalesce(sum(audio_seconds * price / 3600), 0),
           coalesce(sum(audio_seconds) FILTER (WHERE price IS NULL), 0)
    FROM moved, unnest(ARRAY[user_id, '']) AS owner
    GROUP BY org_id, owner, day, provider
    ON CONFLICT (org_id, user_id, day, provider) DO UPDATE
    SET audio_seconds = old.audio_seconds + excluded.audio_seconds,
        attempts = old.attempts + excluded.attempts,
        unconfirmed_attempts = old.unconfirmed_attempts + excluded.unconfirmed_attempts,
        cost = old.cost + excluded.cost,
        unpriced_seconds = old.unpriced_seconds + excluded.unpriced_seconds
)
SELECT count(*) FROM moved;

-- name: report
-- $2 is a user, or empty for the whole org. Only an org's report by user reads its users' rows.
SELECT key, round(sum(audio_seconds), 3)::float8 AS audio_seconds, sum(attempts)::bigint AS attempts,
       sum(unconfirmed_attempts)::bigint AS unconfirmed_attempts,
       round(sum(
           cost + unpriced_seconds * coalesce(($6::json ->> provider)::numeric, 0) / 3600
       ), 8)::float8 AS cost
FROM (
    SELECT * FROM usage_days
    WHERE org_id = $1 AND user_id = $2 AND day BETWEEN $3 AND $4 AND ($2 <> '' OR $5 <> 'user')
    UNION ALL
    SELECT * FROM usage_days
    WHERE org_id = $1 AND num_nulls(nullif(user_id, '')) = 0 AND day BETWEEN $3 AND $4
      AND $2 = '' AND $5 = 'user'
    UNION ALL
    SELECT org_id, user_id, day, provider, audio_seconds, attempts, unconfirmed_attempts, 0,
           audio_seconds
    FROM usage_entries
    WHERE org_id = $1 AND $2 IN (user_id, '') AND day BETWEEN $3 AND $4
) AS ledger, LATERAL (
    SELECT CASE $5 WHEN 'day' THEN to_char(day, 'YYYY-MM-DD') WHEN 'user' THEN user_id
                   ELSE provider END COLLATE "C"
) AS grouped (key)
WHERE key > $7
GROUP BY key
HAVING sum(attempts) <> 0 OR sum(audio_seconds) <> 0
ORDER BY key
LIMIT $8 + 1;
