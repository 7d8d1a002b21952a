-- The ledger holds no content and names no recording, so erasure leaves it alone.

-- Writers only append here, and so never wait for one another. A correction is a negative entry.
CREATE TABLE usage_entries (
    id                   bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    org_id               text NOT NULL,
    user_id              text NOT NULL,
    day                  date NOT NULL,
    provider             text NOT NULL,
    audio_seconds        numeric NOT NULL,
    attempts             integer NOT NULL DEFAULT 0,
    unconfirmed_attempts integer NOT NULL DEFAULT 0
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000);
CREATE INDEX usage_entries_by_org ON usage_entries (org_id);

-- One writer at a time moves the entries here, and prices them. The rows with an empty user_id are
-- the whole org's, so that its month is a few rows however many users it has.
CREATE TABLE usage_days (
    org_id               text NOT NULL,
    user_id              text NOT NULL,
    day                  date NOT NULL,
    provider             text NOT NULL,
    audio_seconds        numeric NOT NULL,
    attempts             bigint NOT NULL,
    unconfirmed_attempts bigint NOT NULL,
    cost                 numeric NOT NULL,
    -- The part of audio_seconds that is not in cost, as its provider had no price then.
    unpriced_seconds     numeric NOT NULL,
    PRIMARY KEY (org_id, user_id, day, provider)
) WITH (fillfactor = 80);
CREATE INDEX usage_days_of_users ON usage_days (org_id, day) WHERE num_nulls(nullif(user_id, '')) = 0;

CREATE TABLE budgets (
    org_id          text PRIMARY KEY,
    hours_per_month double precision NOT NULL CHECK (hours_per_month >= 0)
);

ALTER TABLE usage_entries ENABLE ROW LEVEL SECURITY;
ALTER TABLE usage_days ENABLE ROW LEVEL SECURITY;
ALTER TABLE budgets ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_org ON usage_entries TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON usage_days TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON budgets TO earmark_tenant USING (is_current_org(org_id));
GRANT SELECT ON usage_entries, usage_days, budgets TO earmark_tenant;

-- Set where the org's budget has no room for it.
ALTER TABLE transcriptions ADD free_only boolean NOT NULL DEFAULT false;
-- Who hears the audio that is being captioned.
ALTER TABLE live_sessions ADD captions_provider text;

-- The local engine may caption without being a provider of files.
CREATE FUNCTION free_providers() RETURNS text[] LANGUAGE sql STABLE
SECURITY DEFINER SET search_path FROM CURRENT
RETURN ARRAY(SELECT name FROM providers WHERE free) || 'local'::text;

-- What a budget sets aside for a recording. One of unknown length is taken to have 16 kbit/s.
CREATE FUNCTION expected_seconds(duration_seconds double precision, size_bytes bigint)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN coalesce(duration_seconds, size_bytes / 2000.0::double precision);

CREATE FUNCTION is_unconfirmed(state text, fault text) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN (state = 'unknown' OR fault = 'provider') IS TRUE;

-- Whether the provider took the job, or may have.
CREATE FUNCTION is_billable(state text, fault text) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN state IN ('running', 'succeeded') OR is_unconfirmed(state, fault);

-- All of an attempt's entries have the day on which it was made, so a correction meets its entry.
CREATE FUNCTION count_attempt() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    more integer := is_billable(NEW.state, NEW.fault)::integer
                  - is_billable(OLD.state, OLD.fault)::integer;
BEGIN
    INSERT INTO usage_entries (
        org_id, user_id, day, provider, audio_seconds, attempts, unconfirmed_attempts
    )
    SELECT org_id, user_id, (NEW.created_at AT TIME ZONE 'UTC')::date, NEW.provider,
           more * greatest(0, (SELECT duration_seconds FROM recordings WHERE id = recording_id)
                              - coalesce(from_seconds, 0))::numeric,
           more,
           is_unconfirmed(NEW.state, NEW.fault)::integer
               - is_unconfirmed(OLD.state, OLD.fault)::integer
    FROM transcriptions
    WHERE id = NEW.transcription_id;
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION count_attempt FROM PUBLIC;
CREATE TRIGGER counted AFTER UPDATE OF state ON attempts FOR EACH ROW
WHEN (is_billable(OLD.state, OLD.fault) <> is_billable(NEW.state, NEW.fault)
      OR is_unconfirmed(OLD.state, OLD.fault) <> is_unconfirmed(NEW.state, NEW.fault))
EXECUTE FUNCTION count_attempt();

CREATE FUNCTION count_captions() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO usage_entries (org_id, user_id, day, provider, audio_seconds)
    VALUES (
        NEW.org_id, NEW.user_id, (now() AT TIME ZONE 'UTC')::date, NEW.captions_provider,
        NEW.captioned_seconds::numeric - OLD.captioned_seconds::numeric
    );
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION count_captions FROM PUBLIC;
CREATE TRIGGER counted AFTER UPDATE OF captioned_seconds ON live_sessions FOR EACH ROW
WHEN (NEW.captioned_seconds > OLD.captioned_seconds AND NEW.captions_provider IS NOT NULL)
EXECUTE FUNCTION count_captions();

INSERT INTO usage_entries (
    org_id, user_id, day, provider, audio_seconds, attempts, unconfirmed_attempts
)
SELECT t.org_id, t.user_id, (a.created_at AT TIME ZONE 'UTC')::date, a.provider,
       sum(greatest(0, r.duration_seconds - coalesce(t.from_seconds, 0))::numeric),
       count(*), count(*) FILTER (WHERE is_unconfirmed(a.state, a.fault))
FROM attempts AS a
JOIN transcriptions AS t ON t.id = a.transcription_id
JOIN recordings AS r ON r.id = t.recording_id
WHERE is_billable(a.state, a.fault)
GROUP BY 1, 2, 3, 4;
