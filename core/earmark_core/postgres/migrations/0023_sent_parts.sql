-- The audio that this attempt has had answered, and the part that it sent last. It is null where a
-- provider takes the recording as one job.
ALTER TABLE attempts ADD sent_seconds double precision;

CREATE OR REPLACE FUNCTION count_attempt() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    is_billed integer := is_billable(NEW.state, NEW.fault)::integer;
    was_billed integer := is_billable(OLD.state, OLD.fault)::integer;
BEGIN
    INSERT INTO usage_entries (
        org_id, user_id, day, provider, audio_seconds, attempts, unconfirmed_attempts
    )
    SELECT org_id, user_id, (NEW.created_at AT TIME ZONE 'UTC')::date, NEW.provider,
           is_billed * coalesce(NEW.sent_seconds, whole.seconds)::numeric
               - was_billed * coalesce(OLD.sent_seconds, whole.seconds)::numeric,
           is_billed - was_billed,
           is_unconfirmed(NEW.state, NEW.fault)::integer
               - is_unconfirmed(OLD.state, OLD.fault)::integer
    FROM transcriptions, LATERAL (
        SELECT greatest(0, (SELECT duration_seconds FROM recordings WHERE id = recording_id)
                           - coalesce(from_seconds, 0))
    ) AS whole (seconds)
    WHERE id = NEW.transcription_id;
    RETURN NULL;
END $$;

DROP TRIGGER counted ON attempts;
CREATE TRIGGER counted AFTER UPDATE OF state, sent_seconds ON attempts FOR EACH ROW
WHEN (is_billable(OLD.state, OLD.fault) <> is_billable(NEW.state, NEW.fault)
      OR is_unconfirmed(OLD.state, OLD.fault) <> is_unconfirmed(NEW.state, NEW.fault)
      OR is_billable(NEW.state, NEW.fault) AND OLD.sent_seconds IS DISTINCT FROM NEW.sent_seconds)
EXECUTE FUNCTION count_attempt();
