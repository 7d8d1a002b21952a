-- Orgs take turns at a pool's free slots, and so do an org's users. A lane with no head is empty, and
-- only remembers its last turn. The supervisor fills both tables from transcriptions when it starts.
DELETE FROM lanes;
ALTER TABLE lanes
    ALTER priority DROP NOT NULL,
    ALTER head_id DROP NOT NULL,
    ADD last_turn timestamptz NOT NULL DEFAULT '-infinity';
DROP INDEX lanes_in_order;
CREATE INDEX lanes_in_order ON lanes (pool, org_id, priority DESC, last_turn, head_id)
    WHERE head_id IS NOT NULL;

CREATE TABLE org_lanes (
    pool                text NOT NULL,
    org_id              text NOT NULL,
    head_id             uuid,
    last_turn           timestamptz NOT NULL DEFAULT '-infinity',
    -- Since a job last went ahead of higher priorities for its age.
    turns_since_overdue bigint NOT NULL DEFAULT 0,
    PRIMARY KEY (pool, org_id)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000);
CREATE INDEX org_lanes_in_order ON org_lanes (pool, last_turn, head_id) WHERE head_id IS NOT NULL;

CREATE INDEX transcriptions_waiting_by_age ON transcriptions (pool, org_id, id) WHERE waiting;
