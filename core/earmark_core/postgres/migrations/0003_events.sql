-- Each event on transcription-events, written with the change itself, so that webhooks and the
-- socket outlive the broker.
CREATE TABLE events (
    id                uuid PRIMARY KEY,
    -- Orders the events of one recording. Across recordings it commits out of order, so it is no
    -- cursor; position, which one writer at a time gives out after the commit, is.
    sequence          bigint GENERATED ALWAYS AS IDENTITY,
    position          bigint,
    placed_at         timestamptz,
    org_id            text NOT NULL,
    user_id           text NOT NULL,
    entity            text NOT NULL,
    entity_id         uuid NOT NULL,
    recording_id      uuid NOT NULL,
    action            text NOT NULL,
    version           integer NOT NULL,
    status            text,
    error_code        text,
    error_message     text,
    client_session_id text,
    traceparent       text,
    tracestate        text,
    created_at        timestamptz NOT NULL DEFAULT clock_timestamp()
) WITH (autovacuum_vacuum_scale_factor = 0.02);
CREATE INDEX events_unplaced ON events (sequence) WHERE position IS NULL;
CREATE UNIQUE INDEX events_by_position ON events (position) WHERE position IS NOT NULL;
CREATE INDEX events_by_owner ON events (org_id, user_id, position) WHERE position IS NOT NULL;
CREATE INDEX events_with_text ON events (entity_id) WHERE error_message IS NOT NULL;

-- The last position given out. It has a row of its own, as pruning may leave no event to tell it.
CREATE TABLE feed (
    is_the_row    boolean PRIMARY KEY DEFAULT true CHECK (is_the_row),
    last_position bigint NOT NULL
);
INSERT INTO feed (last_position) VALUES (0);
