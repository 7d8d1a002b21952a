-- Messages that are committed and not yet on their way. A retry is a row with a later available_at.
CREATE TABLE outbox (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    topic        text NOT NULL,
    key          bytea,
    value        bytea,
    headers      json NOT NULL,
    subject      uuid,
    -- Not now(): that is the start of a transaction, which would reorder one recording's events.
    available_at timestamptz NOT NULL DEFAULT '-infinity',
    -- On the Postgres bus: a consumer has it in hand, until available_at.
    leased       boolean NOT NULL DEFAULT false,
    created_at   timestamptz NOT NULL DEFAULT now()
) WITH (
    autovacuum_vacuum_scale_factor = 0,
    autovacuum_vacuum_threshold = 2000,
    autovacuum_vacuum_cost_delay = 0,
    -- Truncating takes an exclusive lock, for pages that would fill again at once.
    vacuum_truncate = false
);
CREATE INDEX outbox_in_order ON outbox (topic, available_at, id);

CREATE TABLE dead_letters (
    id               uuid PRIMARY KEY,
    topic            text NOT NULL,
    key              bytea,
    value            bytea,
    -- Which delivery this was, to tell a redelivery from a copy that an operator sent back.
    origin           text NOT NULL,
    event_id         uuid,
    event_type       text,
    subject          uuid,
    transcription_id uuid,
    error_code       text NOT NULL,
    error_message    text NOT NULL,
    tries            integer NOT NULL,
    state            text NOT NULL DEFAULT 'pending'
        CHECK (state IN ('pending', 'replayed', 'discarded')),
    created_at       timestamptz NOT NULL DEFAULT now(),
    resolved_at      timestamptz,
    resolved_by      text,
    UNIQUE (topic, origin)
);
CREATE INDEX dead_letters_by_event ON dead_letters (event_id) WHERE state <> 'replayed';
CREATE INDEX dead_letters_by_subject ON dead_letters (subject) WHERE state <> 'replayed';
CREATE INDEX dead_letters_by_transcription ON dead_letters (transcription_id);
