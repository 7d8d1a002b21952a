-- The audio of the parts that a provider answered during this attempt, and so charges for.
ALTER TABLE attempts ADD paid_seconds double precision NOT NULL DEFAULT 0;

DROP INDEX attempts_unconfirmed;
CREATE INDEX attempts_unconfirmed ON attempts (created_at)
    WHERE state = 'unknown' OR fault = 'provider' OR (fault IS NOT NULL AND paid_seconds > 0);

-- A refusal is free, and the other triggers count it so. The parts that went before it were not.
CREATE FUNCTION count_paid_parts() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    WITH counted AS (
        UPDATE transcriptions SET unconfirmed_attempts = unconfirmed_attempts + 1
        WHERE id = NEW.transcription_id
        RETURNING org_id, user_id
    )
    INSERT INTO usage_entries (
        org_id, user_id, day, provider, audio_seconds, attempts, unconfirmed_attempts
    )
    SELECT org_id, user_id, (NEW.created_at AT TIME ZONE 'UTC')::date, NEW.provider,
           NEW.paid_seconds::numeric, 1, 1
    FROM counted;
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION count_paid_parts FROM PUBLIC;
CREATE TRIGGER parts_counted AFTER UPDATE OF state ON attempts FOR EACH ROW
WHEN (NEW.paid_seconds > 0 AND OLD.fault IS NULL AND NEW.fault IN ('audio', 'refused'))
EXECUTE FUNCTION count_paid_parts();
