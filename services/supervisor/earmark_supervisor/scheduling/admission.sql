-- name: take_turn
-- One supervisor counts and fills slots at a time, and only it writes lanes.
SELECT pg_advisory_xact_lock(hashtext('earmark.admission'));

-- name: choose
-- For each pool: the best lanes that are under their cap, then the best rows of those lanes.
WITH held AS MATERIALIZED (
    SELECT pool, org_id, user_id, count(*) AS slots
    FROM transcriptions
    WHERE pool IS NOT NULL AND NOT waiting
    GROUP BY pool, org_id, user_id
), pools AS MATERIALIZED (
    SELECT name, user_cap, greatest(0, least(
        $4::int, size - (SELECT coalesce(sum(slots), 0)::int FROM held WHERE pool = name)
    )) AS free
    FROM unnest($1::text[], $2::int[], $3::int[]) AS given (name, size, user_cap)
)
SELECT chosen.id, pools.name AS pool
FROM pools, LATERAL (
    SELECT head.id
    FROM (
        SELECT org_id, user_id, pools.user_cap - coalesce(held.slots, 0) AS room
        FROM lanes LEFT JOIN held USING (pool, org_id, user_id)
        WHERE lanes.pool = pools.name AND coalesce(held.slots, 0) < pools.user_cap
        ORDER BY priority DESC, head_id
        LIMIT pools.free
    ) AS lane, LATERAL (
        SELECT id, priority
        FROM transcriptions
        WHERE waiting AND pool = pools.name AND org_id = lane.org_id AND user_id = lane.user_id
        ORDER BY priority DESC, id
        LIMIT least(lane.room, pools.free)
    ) AS head
    ORDER BY head.priority DESC, head.id
    LIMIT pools.free
) AS chosen;

-- name: refresh_lanes
WITH heads AS (
    SELECT lane.*, head.priority, head.id
    FROM unnest($1::text[], $2::text[], $3::text[]) AS lane (pool, org_id, user_id)
    LEFT JOIN LATERAL (
        SELECT id, priority
        FROM transcriptions
        WHERE waiting AND pool = lane.pool AND org_id = lane.org_id AND user_id = lane.user_id
        ORDER BY priority DESC, id
        LIMIT 1
    ) AS head ON true
), emptied AS (
    DELETE FROM lanes USING heads
    WHERE heads.id IS NULL
      AND (lanes.pool, lanes.org_id, lanes.user_id) = (heads.pool, heads.org_id, heads.user_id)
)
INSERT INTO lanes (pool, org_id, user_id, priority, head_id)
SELECT * FROM heads WHERE id IS NOT NULL
ON CONFLICT (pool, org_id, user_id) DO UPDATE
SET priority = excluded.priority, head_id = excluded.head_id
WHERE lanes.head_id <> excluded.head_id;

-- name: rebuild_lanes
-- Writes only where the lanes differ from the queue itself.
WITH heads AS (
    SELECT DISTINCT ON (pool, org_id, user_id) pool, org_id, user_id, priority, id
    FROM transcriptions
    WHERE waiting
    ORDER BY pool, org_id, user_id, priority DESC, id
), emptied AS (
    DELETE FROM lanes
    WHERE NOT EXISTS (
        SELECT FROM transcriptions AS t
        WHERE waiting AND (t.pool, t.org_id, t.user_id) = (lanes.pool, lanes.org_id, lanes.user_id)
    )
)
INSERT INTO lanes (pool, org_id, user_id, priority, head_id)
SELECT * FROM heads EXCEPT SELECT pool, org_id, user_id, priority, head_id FROM lanes
ON CONFLICT (pool, org_id, user_id) DO UPDATE
SET priority = excluded.priority, head_id = excluded.head_id;
