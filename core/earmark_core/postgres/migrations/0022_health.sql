-- What the health rules need to say since when something is wrong, and to find it among many rows.

-- The first error of the present run of them.
ALTER TABLE providers ADD failing_since timestamptz;
CREATE FUNCTION note_first_error() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF (OLD.failures = 0 AND OLD.failing = '{}' AND OLD.down_until IS NULL)
        OR greatest(OLD.error_at, OLD.paused_until) < NEW.error_at - interval '15 minutes'
    THEN
        NEW.failing_since := NEW.error_at;
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER note_first_error BEFORE UPDATE OF error_at ON providers
    FOR EACH ROW EXECUTE FUNCTION note_first_error();
UPDATE providers SET failing_since = error_at;

-- The sweep moves due_at on each time that it asks again, and keeps the first one here.
ALTER TABLE cleanups ADD first_due_at timestamptz;
CREATE INDEX cleanups_by_first_due ON cleanups (coalesce(first_due_at, due_at));

ALTER TABLE live_sessions ADD captioned_at timestamptz NOT NULL DEFAULT now();
CREATE FUNCTION note_captioned() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.captioned_at := now();
    RETURN NEW;
END $$;
CREATE TRIGGER note_captioned BEFORE UPDATE OF captioned_seconds ON live_sessions FOR EACH ROW
    WHEN (NEW.captioned_seconds > OLD.captioned_seconds) EXECUTE FUNCTION note_captioned();

CREATE INDEX dead_letters_pending ON dead_letters (created_at) WHERE state = 'pending';
CREATE INDEX webhook_subscriptions_failing ON webhook_subscriptions (failed_at)
    WHERE failing_since IS NOT NULL AND disabled_reason IS NULL;
CREATE INDEX webhook_subscriptions_disabled ON webhook_subscriptions (id)
    WHERE disabled_reason IN ('gone', 'failing');
