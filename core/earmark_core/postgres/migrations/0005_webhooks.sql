CREATE TABLE webhook_subscriptions (
    id              uuid PRIMARY KEY,
    org_id          text NOT NULL,
    user_id         text NOT NULL,
    url             text NOT NULL,
    events          text[] NOT NULL,
    -- The signing secrets and the static headers, encrypted.
    credentials     bytea NOT NULL,
    header_names    text[] NOT NULL,
    -- Null while it is enabled.
    disabled_reason text CHECK (disabled_reason IN ('requested', 'gone', 'failing')),
    -- The first and the last failed try since one succeeded.
    failing_since   timestamptz,
    failed_at       timestamptz,
    created_at      timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX webhook_subscriptions_by_owner ON webhook_subscriptions (org_id, user_id, id);

-- One event on its way to one subscription. Whoever changes both locks the subscription first.
CREATE TABLE webhook_deliveries (
    id              uuid PRIMARY KEY,
    subscription_id uuid NOT NULL REFERENCES webhook_subscriptions ON DELETE CASCADE,
    org_id          text NOT NULL,
    user_id         text NOT NULL,
    event_type      text NOT NULL,
    entity_type     text NOT NULL,
    entity_id       uuid NOT NULL,
    -- The body's data at the time of the event, less the metadata, which is read for each try.
    data            json NOT NULL,
    priority        smallint NOT NULL,
    status          text NOT NULL CHECK (status IN ('pending', 'succeeded', 'failed')),
    -- How much of the retry schedule it has spent.
    failures        integer NOT NULL DEFAULT 0,
    -- While a notifier holds the lease, due_at is when that ends.
    due_at          timestamptz,
    lease           uuid,
    traceparent     text,
    tracestate      text,
    created_at      timestamptz NOT NULL DEFAULT now(),

    CONSTRAINT pending_means_due CHECK ((status = 'pending') = (due_at IS NOT NULL))
) WITH (autovacuum_vacuum_scale_factor = 0.01, autovacuum_vacuum_threshold = 2000);
CREATE INDEX webhook_deliveries_by_subscription ON webhook_deliveries (subscription_id, id);
CREATE INDEX webhook_deliveries_by_entity ON webhook_deliveries (entity_id);
CREATE INDEX webhook_deliveries_failed ON webhook_deliveries (id) WHERE status = 'failed';
CREATE INDEX webhook_deliveries_due ON webhook_deliveries (subscription_id, due_at)
    WHERE due_at IS NOT NULL;
CREATE INDEX webhook_deliveries_in_order
    ON webhook_deliveries (subscription_id, priority DESC, due_at, id) WHERE due_at IS NOT NULL;
CREATE INDEX webhook_deliveries_leased ON webhook_deliveries (subscription_id, due_at)
    WHERE lease IS NOT NULL;

CREATE TABLE webhook_tries (
    delivery_id     uuid NOT NULL REFERENCES webhook_deliveries ON DELETE CASCADE,
    id              bigint GENERATED ALWAYS AS IDENTITY,
    org_id          text NOT NULL,
    started_at      timestamptz NOT NULL,
    duration_ms     integer NOT NULL,
    response_status smallint,
    response_body   text,
    error           text,
    PRIMARY KEY (delivery_id, id)
);

ALTER TABLE webhook_subscriptions ENABLE ROW LEVEL SECURITY;
ALTER TABLE webhook_deliveries ENABLE ROW LEVEL SECURITY;
ALTER TABLE webhook_tries ENABLE ROW LEVEL SECURITY;

CREATE POLICY own_org ON webhook_subscriptions TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON webhook_deliveries TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON webhook_tries TO earmark_tenant USING (is_current_org(org_id));

GRANT SELECT, INSERT, UPDATE, DELETE ON webhook_subscriptions TO earmark_tenant;
GRANT SELECT, INSERT, UPDATE ON webhook_deliveries TO earmark_tenant;
GRANT SELECT, UPDATE ON webhook_tries TO earmark_tenant;

-- A deleted transcription's error text goes with it, and so do endpoints' answers, which may quote
-- what they were sent. Events come first: that waits for a notifier that is placing one, whose
-- deliveries the next statement then sees.
CREATE FUNCTION erase_notifications() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE events SET error_message = '' WHERE entity_id = NEW.id AND error_message IS NOT NULL;
    UPDATE webhook_deliveries SET data = jsonb_set(data::jsonb, '{error,message}', '""')::json
    WHERE entity_id = NEW.id AND data #>> '{error,message}' <> '';
    UPDATE webhook_tries SET response_body = NULL
    WHERE delivery_id = ANY(ARRAY(SELECT id FROM webhook_deliveries WHERE entity_id = NEW.id));
    RETURN NULL;
END $$;
CREATE TRIGGER erase_notifications AFTER UPDATE OF deleted_at ON transcriptions
    FOR EACH ROW WHEN (NEW.deleted_at IS NOT NULL) EXECUTE FUNCTION erase_notifications();
