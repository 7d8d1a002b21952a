-- Whoever changes a session, its chunks, its segments or its history locks this row first, in
-- order of id. No index holds a column that a chunk changes, so those updates stay in their page.
CREATE TABLE live_sessions (
    id                uuid PRIMARY KEY,
    org_id            text NOT NULL,
    user_id           text NOT NULL,
    status            text NOT NULL DEFAULT 'recording'
        CHECK (status IN ('recording', 'composing', 'ended', 'failed', 'discarded')),
    encoding          text NOT NULL CHECK (encoding IN ('pcm_s16le', 'mulaw', 'container')),
    -- Both are null for a container, which states its own.
    sample_rate       integer,
    channels          integer,
    filename          text,
    external_id       text,
    captions          boolean NOT NULL,
    final_pass        boolean NOT NULL,
    priority          smallint NOT NULL DEFAULT 50,
    options           json NOT NULL DEFAULT '{}',
    metadata          json,
    version           integer NOT NULL DEFAULT 0,
    traceparent       text,
    tracestate        text,
    client_session_id text,
    created_at        timestamptz NOT NULL DEFAULT now(),

    -- Every chunk below next_sequence is stored, and none from end_sequence on. Between them,
    -- missing has the gaps as [first, last].
    next_sequence     integer NOT NULL DEFAULT 0,
    end_sequence      integer NOT NULL DEFAULT 0,
    missing           json NOT NULL DEFAULT '[]',
    size_bytes        bigint NOT NULL DEFAULT 0,
    heard_at          timestamptz NOT NULL DEFAULT now(),

    -- When a replica of live may take up the captions: the end of the lease while one holds it.
    -- Null where none are wanted, and once they are over.
    captions_due_at   timestamptz,
    captions_lease    uuid,
    -- The count of final segments, and the time up to which they hold all that was said.
    segments          integer NOT NULL DEFAULT 0,
    captioned_seconds double precision NOT NULL DEFAULT 0,
    last_notice_id    bigint NOT NULL DEFAULT 0,

    stopped_at        timestamptz,
    -- When the sweep asks again for it to be composed.
    due_at            timestamptz,
    composing_lease   uuid,
    composing_until   timestamptz,
    composing_tries   integer NOT NULL DEFAULT 0,
    duration_seconds  double precision,
    recording_id      uuid,
    transcription_id  uuid,
    warnings          json NOT NULL DEFAULT '[]',
    error_code        text,
    error_message     text,
    finished_at       timestamptz,

    CONSTRAINT composing_is_never_forgotten CHECK (status <> 'composing' OR due_at IS NOT NULL)
) WITH (fillfactor = 50, autovacuum_vacuum_scale_factor = 0.01);
CREATE INDEX live_sessions_by_owner ON live_sessions (org_id, user_id, id);
CREATE INDEX live_sessions_open ON live_sessions (org_id, user_id)
    WHERE status IN ('recording', 'composing');
CREATE INDEX live_sessions_to_caption ON live_sessions (captions_due_at)
    WHERE captions_due_at IS NOT NULL;
CREATE INDEX live_sessions_due ON live_sessions (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX live_sessions_by_recording ON live_sessions (recording_id)
    WHERE recording_id IS NOT NULL;
CREATE INDEX live_sessions_to_expire ON live_sessions (status, finished_at)
    WHERE status IN ('failed', 'discarded');

-- Audio as it was sent, until the recording is safe in the audio store.
CREATE TABLE live_chunks (
    session_id uuid NOT NULL REFERENCES live_sessions ON DELETE CASCADE,
    sequence   integer NOT NULL,
    org_id     text NOT NULL,
    audio      bytea NOT NULL,
    PRIMARY KEY (session_id, sequence)
) WITH (autovacuum_vacuum_scale_factor = 0.02, vacuum_truncate = false);
-- Audio hardly compresses.
ALTER TABLE live_chunks ALTER audio SET STORAGE EXTERNAL;

-- Final segments, numbered from 0 with no gap.
CREATE TABLE live_segments (
    session_id    uuid NOT NULL REFERENCES live_sessions ON DELETE CASCADE,
    index         integer NOT NULL,
    org_id        text NOT NULL,
    end_seconds   double precision NOT NULL,
    body          json NOT NULL,
    language_code text,
    PRIMARY KEY (session_id, index)
);

CREATE TABLE live_history (
    id          bigint GENERATED ALWAYS AS IDENTITY,
    session_id  uuid NOT NULL REFERENCES live_sessions ON DELETE CASCADE,
    org_id      text NOT NULL,
    type        text NOT NULL,
    from_status text,
    to_status   text NOT NULL,
    details     json NOT NULL,
    -- Whether attached sockets are told: type is then the notice's code.
    is_notice   boolean NOT NULL DEFAULT false,
    created_at  timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (session_id, id)
);

ALTER TABLE live_sessions ENABLE ROW LEVEL SECURITY;
ALTER TABLE live_chunks ENABLE ROW LEVEL SECURITY;
ALTER TABLE live_segments ENABLE ROW LEVEL SECURITY;
ALTER TABLE live_history ENABLE ROW LEVEL SECURITY;

CREATE POLICY own_org ON live_sessions TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON live_chunks TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON live_segments TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON live_history TO earmark_tenant USING (is_current_org(org_id));

GRANT SELECT, INSERT, UPDATE ON live_sessions, live_history TO earmark_tenant;
GRANT SELECT, INSERT, DELETE ON live_chunks TO earmark_tenant;
GRANT SELECT, DELETE ON live_segments TO earmark_tenant;

-- Erases what was said in a session and about it. Its chunks, which may be gigabytes, go apart.
CREATE FUNCTION erase_live_session(erased uuid) RETURNS void LANGUAGE sql
BEGIN ATOMIC
    UPDATE live_sessions
    SET filename = NULL, external_id = NULL, options = '{}', metadata = NULL, warnings = '[]',
        client_session_id = NULL, error_code = NULL, error_message = NULL
    WHERE id = erased;
    DELETE FROM live_segments WHERE session_id = erased;
    UPDATE live_history SET details = '{}' WHERE session_id = erased;
    UPDATE idempotency_keys SET body = NULL WHERE recording_id = erased;
END;

-- Where a session's captions serve as its transcript, they cover the recording up to this time, and
-- only the rest goes to a provider. With no rest, the transcript comes of no attempt.
ALTER TABLE transcriptions ADD from_seconds double precision;
ALTER TABLE transcripts ALTER attempt_id DROP NOT NULL;
