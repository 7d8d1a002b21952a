-- The first answer to each POST that had an Idempotency-Key. Until there is one, a request holds
-- the row by a claim that it keeps renewing.
CREATE TABLE idempotency_keys (
    org_id        text NOT NULL,
    user_id       text NOT NULL,
    key           text NOT NULL,
    claim         uuid NOT NULL,
    claimed_until timestamptz NOT NULL,
    fingerprint   bytea,
    status        smallint,
    location      text,
    -- Null beside a status: erased with its recording.
    body          bytea,
    recording_id  uuid,
    created_at    timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (org_id, user_id, key)
);
CREATE INDEX idempotency_keys_by_age ON idempotency_keys (created_at);
CREATE INDEX idempotency_keys_by_recording ON idempotency_keys (recording_id)
    WHERE recording_id IS NOT NULL;

-- For deletion to find the few events that quote an error.
CREATE INDEX events_with_errors ON events (recording_id) WHERE error_message IS NOT NULL;

-- Unlogged: a crash forgets at most a minute of counting, and no request waits for the disk.
CREATE UNLOGGED TABLE rate_limits (
    org_id    text NOT NULL,
    user_id   text NOT NULL,
    taken     bigint NOT NULL,
    resets_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, user_id)
) WITH (fillfactor = 50);

-- The role under which the API serves clients. Policies bind it whoever logged in, a superuser too.
-- Roles belong to the server, so another database's migration may be making it at this moment.
DO $$
BEGIN
    BEGIN
        IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'earmark_tenant') THEN
            CREATE ROLE earmark_tenant NOLOGIN;
        END IF;
    EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL;
    END;
    BEGIN
        -- From Postgres 16, the member of a role may lack the right to take it.
        IF NOT pg_has_role('earmark_tenant', CASE
            WHEN current_setting('server_version_num')::int >= 160000 THEN 'SET' ELSE 'MEMBER' END)
        THEN
            GRANT earmark_tenant TO CURRENT_USER;
        END IF;
    EXCEPTION WHEN unique_violation THEN NULL;
    END;
    IF NOT has_schema_privilege('earmark_tenant', current_schema(), 'USAGE') THEN
        EXECUTE format('GRANT USAGE ON SCHEMA %I TO earmark_tenant', current_schema());
    END IF;
END $$;

-- IS TRUE keeps the planner from taking a policy for a reason to walk all of an org's rows in an
-- index by owner, where the query names one row by its key.
CREATE FUNCTION is_current_org(org_id text) RETURNS boolean LANGUAGE sql STABLE
RETURN (org_id = current_setting('earmark.org', true)) IS TRUE;

ALTER TABLE recordings ENABLE ROW LEVEL SECURITY;
ALTER TABLE transcriptions ENABLE ROW LEVEL SECURITY;
ALTER TABLE history ENABLE ROW LEVEL SECURITY;
ALTER TABLE transcripts ENABLE ROW LEVEL SECURITY;
ALTER TABLE analyses ENABLE ROW LEVEL SECURITY;
ALTER TABLE events ENABLE ROW LEVEL SECURITY;
ALTER TABLE idempotency_keys ENABLE ROW LEVEL SECURITY;
ALTER TABLE attempts ENABLE ROW LEVEL SECURITY;
ALTER TABLE receipts ENABLE ROW LEVEL SECURITY;

CREATE POLICY own_org ON recordings TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON transcriptions TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON history TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON transcripts TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON analyses TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON events TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON idempotency_keys TO earmark_tenant USING (is_current_org(org_id));
-- A scalar subquery is looked up by key. EXISTS might be planned as a hash of the whole table.
CREATE POLICY own_org ON attempts TO earmark_tenant
    USING ((SELECT true FROM transcriptions WHERE id = attempts.transcription_id));
CREATE POLICY own_org ON receipts TO earmark_tenant
    USING ((SELECT true FROM transcriptions WHERE id = receipts.transcription_id));

GRANT SELECT, INSERT, UPDATE ON recordings, transcriptions, history, events TO earmark_tenant;
GRANT SELECT, INSERT, UPDATE, DELETE ON idempotency_keys TO earmark_tenant;
GRANT SELECT, UPDATE ON attempts TO earmark_tenant;
GRANT SELECT, DELETE ON transcripts, receipts TO earmark_tenant;
GRANT SELECT ON analyses TO earmark_tenant;
GRANT INSERT ON outbox TO earmark_tenant;
GRANT INSERT, DELETE, SELECT (id) ON cleanups TO earmark_tenant;

-- A page of a user's transcripts that hold all the terms. Array operators are not leakproof, so a
-- query under a policy may not use their index. This runs as the owner, bound to the current org.
CREATE FUNCTION transcripts_holding(wanted text[], owner text, before uuid, most integer)
RETURNS SETOF uuid LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT
-- Which index is best depends on how rare the terms are.
SET plan_cache_mode = force_custom_plan
BEGIN ATOMIC
    SELECT transcription_id
    FROM transcripts
    WHERE terms @> wanted
      AND org_id = current_setting('earmark.org', true) AND user_id = owner
      AND transcription_id < before
    ORDER BY transcription_id DESC
    LIMIT most;
END;
-- With it, a common word costs a small user only their own transcripts.
CREATE INDEX transcripts_by_owner ON transcripts (org_id, user_id, transcription_id);
REVOKE ALL ON FUNCTION transcripts_holding FROM PUBLIC;
GRANT EXECUTE ON FUNCTION transcripts_holding TO earmark_tenant;
