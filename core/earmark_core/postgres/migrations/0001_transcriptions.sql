-- A deleted recording and its transcriptions stay as scrubbed rows, so that a webhook that comes
-- later is recognised and erased too.
CREATE TABLE recordings (
    id               uuid PRIMARY KEY,
    org_id           text NOT NULL,
    user_id          text NOT NULL,
    external_id      text,
    filename         text,
    storage_key      text NOT NULL,
    content_type     text NOT NULL,
    size_bytes       bigint NOT NULL,
    container        text NOT NULL,
    codec            text NOT NULL,
    channels         integer NOT NULL,
    sample_rate      integer,
    duration_seconds double precision,
    has_video        boolean NOT NULL DEFAULT false,
    created_at       timestamptz NOT NULL DEFAULT now(),
    deleted_at       timestamptz
);
CREATE INDEX recordings_by_owner ON recordings (org_id, user_id, id);
CREATE INDEX recordings_deleted ON recordings (deleted_at) WHERE deleted_at IS NOT NULL;
CREATE UNIQUE INDEX recordings_by_external_id ON recordings (org_id, user_id, external_id)
    WHERE external_id IS NOT NULL AND deleted_at IS NULL;

-- Whoever changes a transcription or its attempts locks this row first, in order of id.
CREATE TABLE transcriptions (
    id                uuid PRIMARY KEY,
    recording_id      uuid NOT NULL REFERENCES recordings,
    org_id            text NOT NULL,
    user_id           text NOT NULL,
    status            text NOT NULL DEFAULT 'queued'
        CHECK (status IN ('queued', 'processing', 'completed', 'failed', 'cancelled')),
    priority          smallint NOT NULL DEFAULT 50 CHECK (priority BETWEEN 0 AND 100),
    -- json and not jsonb, which refuses \u0000 and lone surrogates.
    options           json NOT NULL DEFAULT '{}',
    metadata          json,
    provider          text,
    attempts          integer NOT NULL DEFAULT 0,
    error_code        text,
    error_message     text,
    -- Rises across all events of a recording: 1 is the recording's own creation.
    version           integer NOT NULL DEFAULT 2,
    traceparent       text,
    tracestate        text,
    client_session_id text,
    created_at        timestamptz NOT NULL DEFAULT now(),
    finished_at       timestamptz,
    deleted_at        timestamptz,

    -- When the sweep has the supervisor look again.
    due_at            timestamptz,
    -- The provider, or 'extract', in whose pool it holds a slot or waits for one.
    pool              text,
    waiting           boolean NOT NULL DEFAULT false,
    -- The dead letter that failed it, and when that letter's replay reopens it.
    dead_letter_id    uuid,
    replay_at         timestamptz,
    extraction        text CHECK (extraction IN ('pending', 'done', 'failed')),
    extraction_error  text,
    extraction_tries  integer NOT NULL DEFAULT 0,
    extraction_lease  timestamptz,

    CONSTRAINT unfinished_work_is_never_forgotten
        CHECK (status NOT IN ('queued', 'processing') OR due_at IS NOT NULL OR waiting)
) WITH (autovacuum_vacuum_scale_factor = 0.01, autovacuum_vacuum_threshold = 5000);
CREATE UNIQUE INDEX transcriptions_one_live_a_recording ON transcriptions (recording_id)
    WHERE status IN ('queued', 'processing', 'completed');
CREATE INDEX transcriptions_by_recording ON transcriptions (recording_id);
CREATE INDEX transcriptions_by_owner ON transcriptions (org_id, user_id, id);
CREATE INDEX transcriptions_not_completed ON transcriptions (status, org_id, user_id, id)
    WHERE status <> 'completed';
CREATE INDEX transcriptions_by_finish ON transcriptions (finished_at) WHERE finished_at IS NOT NULL;
CREATE INDEX transcriptions_due ON transcriptions (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX transcriptions_waiting ON transcriptions (pool, org_id, user_id, priority DESC, id)
    WHERE waiting;
CREATE INDEX transcriptions_holding ON transcriptions (pool, org_id, user_id)
    WHERE pool IS NOT NULL AND NOT waiting;

-- The head of each user's queue for a pool. With it, admission reads neither one user's whole
-- backlog nor every user. It is derived from transcriptions, and can be rebuilt at any time.
CREATE TABLE lanes (
    pool     text NOT NULL,
    org_id   text NOT NULL,
    user_id  text NOT NULL,
    priority smallint NOT NULL,
    head_id  uuid NOT NULL,
    PRIMARY KEY (pool, org_id, user_id)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000);
CREATE INDEX lanes_in_order ON lanes (pool, priority DESC, head_id);

-- One job at a provider.
CREATE TABLE attempts (
    id               uuid PRIMARY KEY,
    transcription_id uuid NOT NULL REFERENCES transcriptions ON DELETE CASCADE,
    number           integer NOT NULL,
    provider         text NOT NULL,
    -- Whether another provider would take the job if this one keeps refusing it.
    has_fallback     boolean NOT NULL DEFAULT false,
    timeout_seconds  double precision NOT NULL,
    created_at       timestamptz NOT NULL DEFAULT now(),
    tries            integer NOT NULL DEFAULT 0,
    not_before       timestamptz,
    -- Committed before the call, and cleared only by a certain refusal.
    submitted_at     timestamptz,
    accepted_at      timestamptz,
    request_id       text,
    provider_job_id  text,
    polls            integer NOT NULL DEFAULT 0,
    polled_at        timestamptz,
    verified_at      timestamptz,
    failed_at        timestamptz,
    -- audio: no provider will do better. provider: paid for, with no result. refused: not paid for.
    fault            text CHECK (fault IN ('audio', 'provider', 'refused')),
    error_code       text,
    error_message    text,
    erased_at        timestamptz,
    UNIQUE (transcription_id, number)
) WITH (fillfactor = 80);
CREATE INDEX attempts_by_request ON attempts (request_id) WHERE request_id IS NOT NULL;

CREATE TABLE history (
    id               bigint GENERATED ALWAYS AS IDENTITY,
    transcription_id uuid NOT NULL,
    org_id           text NOT NULL,
    type             text NOT NULL,
    from_status      text,
    to_status        text NOT NULL,
    details          json NOT NULL,
    created_at       timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (transcription_id, id)
);

-- What a provider sent. A webhook is trusted once its signature holds; a result that kickoff
-- fetched itself names its attempt from the start.
CREATE TABLE receipts (
    id               uuid PRIMARY KEY,
    source           text NOT NULL CHECK (source IN ('webhook', 'poll', 'response')),
    body             bytea,
    size_bytes       integer NOT NULL,
    signature        bytea,
    content_encoding text,
    traceparent      text,
    received_at      timestamptz NOT NULL,
    -- Set until there is a verdict.
    due_at           timestamptz,
    verdict          text CHECK (verdict IN
        ('verified', 'duplicate', 'unused', 'erased', 'rejected', 'unmatched', 'ignored', 'malformed')),
    reason           text,
    request_id       text,
    attempt_id       uuid,
    transcription_id uuid,
    -- The attempt that a dismissed body names. It serves only to erase that body with the recording.
    claimed_attempt_id uuid
);
-- Compressing with pglz costs ingest a quarter of its rate.
ALTER TABLE receipts ALTER body SET STORAGE EXTERNAL;
CREATE INDEX receipts_due ON receipts (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX receipts_by_transcription ON receipts (transcription_id)
    WHERE transcription_id IS NOT NULL;
CREATE INDEX receipts_stray ON receipts (verdict, received_at)
    WHERE verdict IN ('rejected', 'unmatched', 'ignored', 'malformed');

CREATE TABLE transcripts (
    transcription_id uuid PRIMARY KEY REFERENCES transcriptions ON DELETE CASCADE,
    org_id           text NOT NULL,
    user_id          text NOT NULL,
    attempt_id       uuid NOT NULL,
    -- The JSON that the API serves, gzipped.
    body_gzip        bytea NOT NULL,
    terms            text[] NOT NULL,
    created_at       timestamptz NOT NULL DEFAULT now()
);
ALTER TABLE transcripts ALTER body_gzip SET STORAGE EXTERNAL, ALTER terms SET STORAGE EXTERNAL;
CREATE INDEX transcripts_by_term ON transcripts USING gin (terms);

CREATE TABLE analyses (
    transcription_id uuid PRIMARY KEY REFERENCES transcripts ON DELETE CASCADE,
    org_id           text NOT NULL,
    -- The JSON that the API serves. Until it is computed, due_at is set.
    body             bytea,
    due_at           timestamptz
);
CREATE INDEX analyses_due ON analyses (due_at) WHERE due_at IS NOT NULL;

-- Something outside Postgres that is still to be erased: a provider's job, or with no provider, a
-- key in the audio store.
CREATE TABLE cleanups (
    id           uuid PRIMARY KEY,
    recording_id uuid NOT NULL,
    provider     text,
    target       text NOT NULL,
    due_at       timestamptz NOT NULL
);
CREATE INDEX cleanups_due ON cleanups (due_at);

-- kickoff holds the keys, so it says here which providers there are and how they fare.
CREATE TABLE providers (
    name         text PRIMARY KEY,
    -- Its place in the order of failover. Null once it is no longer configured.
    position     integer,
    concurrency  integer NOT NULL,
    features     text[] NOT NULL,
    -- 'container' or 'container/codec'. Null: whatever can be decoded.
    formats      text[],
    -- Whether it needs one channel unless they are to be transcribed apart.
    wants_mono   boolean NOT NULL DEFAULT false,
    -- Whether polling is how its results come, and not only how a lost webhook is made up for.
    polled       boolean NOT NULL DEFAULT false,
    failures     integer NOT NULL DEFAULT 0,
    -- No submit goes to it before paused_until; jobs prefer other providers before down_until.
    paused_until timestamptz,
    down_until   timestamptz,
    error_code    text,
    error_message text,
    error_at      timestamptz
);
