-- name: take_turn
-- One supervisor counts and fills slots at a time, and only it writes lanes.
SELECT pg_advisory_xact_lock(hashtext('earmark.admission'));

-- name: try_turn
-- For one that holds the locks of rows, for which the supervisor whose turn it is may be waiting.
SELECT pg_try_advisory_xact_lock(hashtext('earmark.admission'));

-- name: admit_all
-- The pools that have no queue, and room for all these jobs. Their owners go to the back of the
-- line. An abandoned job that still runs is counted here against every user, which errs to `choose`.
WITH jobs AS (
    SELECT pool, org_id, user_id, statement_timestamp() + place * interval '1 microsecond' AS turn
    FROM unnest($1::text[], $2::text[], $3::text[]) WITH ORDINALITY AS job (pool, org_id, user_id, place)
), roomy AS MATERIALIZED (
    SELECT name AS pool
    FROM unnest($4::text[], $5::int[], $6::int[]) AS given (name, size, user_cap)
    WHERE name = ANY($1)
      AND (SELECT id FROM transcriptions WHERE waiting AND pool = name ORDER BY org_id, id LIMIT 1) IS NULL
      AND (
          SELECT sum(slots) <= size AND max(slots) FILTER (WHERE has_new) + (
              SELECT count(*) FROM attempts WHERE provider = name AND lingers_until > now()
          ) <= user_cap
          FROM (
              SELECT count(*) AS slots, bool_or(is_new) AS has_new
              FROM (
                  SELECT org_id, user_id, false AS is_new FROM transcriptions
                  WHERE pool = name AND NOT waiting
                  UNION ALL
                  SELECT org_id, user_id, true FROM jobs WHERE pool = name
              ) AS held
              GROUP BY org_id, user_id
          ) AS users
      )
), users_served AS (
    INSERT INTO lanes (pool, org_id, user_id, last_turn)
    SELECT pool, org_id, user_id, max(turn) FROM jobs JOIN roomy USING (pool) GROUP BY 1, 2, 3
    ON CONFLICT (pool, org_id, user_id) DO UPDATE SET last_turn = excluded.last_turn
), orgs_served AS (
    INSERT INTO org_lanes (pool, org_id, last_turn)
    SELECT pool, org_id, max(turn) FROM jobs JOIN roomy USING (pool) GROUP BY 1, 2
    ON CONFLICT (pool, org_id) DO UPDATE SET last_turn = excluded.last_turn
)
SELECT pool FROM roomy;

-- name: first_waiting
-- The order makes it take the index, whatever the statistics say.
SELECT id FROM transcriptions WHERE waiting ORDER BY pool, org_id, id LIMIT 1;

-- name: choose
-- For each pool: the orgs whose turn it is, their best lanes that are under the cap, and the best
-- jobs of those lanes, dealt in rounds. Whoever is chosen goes to the back of the line.
-- An abandoned job that still runs counts against its user's cap, and takes nobody else's slot.
WITH held AS MATERIALIZED (
    SELECT pool, org_id, user_id, count(*) AS slots, count(*) FILTER (WHERE in_pool) AS in_pool
    FROM (
        SELECT pool, org_id, user_id, true AS in_pool
        FROM transcriptions
        WHERE pool IS NOT NULL AND NOT waiting
        UNION ALL
        SELECT attempts.provider, org_id, user_id, false
        FROM attempts, LATERAL (
            SELECT org_id, user_id FROM transcriptions WHERE id = transcription_id LIMIT 1
        ) AS owner
        WHERE lingers_until > now()
    ) AS jobs
    GROUP BY pool, org_id, user_id
), pools AS MATERIALIZED (
    SELECT name, user_cap, greatest(0, least(
        $4::int, size - (SELECT coalesce(sum(in_pool), 0)::int FROM held WHERE pool = name)
    )) AS free
    FROM unnest($1::text[], $2::int[], $3::int[]) AS given (name, size, user_cap)
), capped AS MATERIALIZED (
    SELECT pool, org_id, user_id FROM held JOIN pools ON name = pool WHERE slots >= user_cap
), orgs AS MATERIALIZED (
    SELECT org.*, free, user_cap, oldest.id AS overdue_id, oldest.user_id AS overdue_user
    FROM pools CROSS JOIN LATERAL (
        SELECT * FROM org_lanes
        WHERE pool = pools.name AND head_id IS NOT NULL
        ORDER BY last_turn, head_id
        -- An org whose users are all at their cap has nothing to offer.
        LIMIT free + (SELECT count(*) FROM capped WHERE pool = pools.name)
    ) AS org
    LEFT JOIN LATERAL (
        SELECT id, user_id, created_at FROM transcriptions
        WHERE waiting AND pool = org.pool AND org_id = org.org_id AND org.turns_since_overdue >= $6
        ORDER BY id
        LIMIT 1
    ) AS oldest ON oldest.created_at < now() - $5::interval
    WHERE free > 0
), jobs AS (
    SELECT orgs.pool, orgs.org_id, orgs.last_turn AS org_turn, orgs.head_id AS org_head, free,
           lane.user_id, lane.last_turn, job.id, job.priority, job.is_overdue,
           row_number() OVER (
               PARTITION BY orgs.pool, orgs.org_id, lane.user_id, job.priority ORDER BY job.id
           ) AS round
    FROM orgs, LATERAL (
        (
            SELECT user_id, last_turn FROM lanes
            WHERE pool = orgs.pool AND org_id = orgs.org_id AND head_id IS NOT NULL
              AND (pool, org_id, user_id) NOT IN (SELECT * FROM capped)
            ORDER BY priority DESC, last_turn, head_id
            LIMIT free
        )
        UNION
        SELECT user_id, last_turn FROM lanes
        WHERE (pool, org_id, user_id) = (orgs.pool, orgs.org_id, overdue_user)
    ) AS lane, LATERAL (
        SELECT overdue_id AS id, NULL AS priority, true AS is_overdue
        WHERE lane.user_id = overdue_user
        UNION ALL
        (
            SELECT id, priority, false FROM transcriptions
            WHERE waiting AND pool = orgs.pool AND org_id = orgs.org_id AND user_id = lane.user_id
              AND id IS DISTINCT FROM overdue_id
            ORDER BY priority DESC, id
            LIMIT free
        )
        ORDER BY is_overdue DESC, priority DESC, id
        LIMIT greatest(0, user_cap - (
            SELECT coalesce(sum(slots), 0) FROM held
            WHERE (pool, org_id, user_id) = (orgs.pool, orgs.org_id, lane.user_id)
        ))
    ) AS job
), within_orgs AS (
    SELECT *, row_number() OVER (
        PARTITION BY pool, org_id ORDER BY is_overdue DESC, priority DESC, round, last_turn, id
    ) AS org_round
    FROM jobs
), chosen AS MATERIALIZED (
    SELECT *, statement_timestamp() + place * interval '1 microsecond' AS turn
    FROM (
        SELECT *, row_number() OVER (PARTITION BY pool ORDER BY org_round, org_turn, org_head) AS place
        FROM within_orgs
    ) AS dealt
    WHERE place <= free
), users_served AS (
    INSERT INTO lanes (pool, org_id, user_id, last_turn)
    SELECT pool, org_id, user_id, max(turn) FROM chosen GROUP BY pool, org_id, user_id
    ON CONFLICT (pool, org_id, user_id) DO UPDATE SET last_turn = excluded.last_turn
), orgs_served AS (
    INSERT INTO org_lanes AS org (pool, org_id, last_turn, turns_since_overdue)
    SELECT pool, org_id, max(turn), CASE WHEN bool_or(is_overdue) THEN 0 ELSE count(*) END
    FROM chosen GROUP BY pool, org_id
    ON CONFLICT (pool, org_id) DO UPDATE
    SET last_turn = excluded.last_turn, turns_since_overdue = CASE excluded.turns_since_overdue
        WHEN 0 THEN 0 ELSE org.turns_since_overdue + excluded.turns_since_overdue END
)
SELECT id, pool FROM chosen ORDER BY pool, place;

-- name: refresh_lanes
INSERT INTO lanes (pool, org_id, user_id, priority, head_id)
SELECT lane.*, head.priority, head.id
FROM unnest($1::text[], $2::text[], $3::text[]) AS lane (pool, org_id, user_id)
LEFT JOIN LATERAL (
    SELECT id, priority
    FROM transcriptions
    WHERE waiting AND pool = lane.pool AND org_id = lane.org_id AND user_id = lane.user_id
    ORDER BY priority DESC, id
    LIMIT 1
) AS head ON true
ON CONFLICT (pool, org_id, user_id) DO UPDATE
SET priority = excluded.priority, head_id = excluded.head_id
WHERE lanes.head_id IS DISTINCT FROM excluded.head_id;

-- name: refresh_org_lanes
INSERT INTO org_lanes (pool, org_id, head_id)
SELECT org.*, (
    SELECT head_id FROM lanes
    WHERE pool = org.pool AND org_id = org.org_id AND head_id IS NOT NULL
    ORDER BY priority DESC, last_turn, head_id
    LIMIT 1
)
FROM unnest($1::text[], $2::text[]) AS org (pool, org_id)
ON CONFLICT (pool, org_id) DO UPDATE SET head_id = excluded.head_id
WHERE org_lanes.head_id IS DISTINCT FROM excluded.head_id;

-- name: stale_lanes
-- Those that differ from the queue itself.
SELECT pool, org_id, user_id
FROM (
    SELECT DISTINCT ON (pool, org_id, user_id) pool, org_id, user_id, id
    FROM transcriptions
    WHERE waiting
    ORDER BY pool, org_id, user_id, priority DESC, id
) AS head
FULL JOIN (SELECT * FROM lanes WHERE head_id IS NOT NULL) AS lane USING (pool, org_id, user_id)
WHERE head.id IS DISTINCT FROM lane.head_id;

-- name: forget_idle_lanes
-- An empty lane keeps its last turn for a while, or sending jobs one by one would jump the line.
WITH users AS (
    DELETE FROM lanes WHERE head_id IS NULL AND last_turn < now() - interval '1 day'
)
DELETE FROM org_lanes WHERE head_id IS NULL AND last_turn < now() - interval '1 day';
