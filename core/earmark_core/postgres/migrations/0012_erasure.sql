-- Whether a dismissed body was searched for a provider's request id, which gives it a
-- claimed_attempt_id where it has none of our metadata.
ALTER TABLE receipts ADD searched boolean NOT NULL DEFAULT false;

-- An error's text may quote a recording's words or name, and is copied to several tables. Those that
-- clients cannot write are among them, so these functions run as the owner.

-- LATIN1 gives each byte back as it was, whether or not the message is valid UTF-8.
CREATE FUNCTION without_error_text(event bytea) RETURNS bytea LANGUAGE sql STABLE
RETURN CASE WHEN position('\x00'::bytea IN event) > 0 THEN event ELSE convert_to(regexp_replace(
    convert_from(event, 'LATIN1'), '"message"\s*:\s*"(\\.|[^"\\])*"', '"message":""', 'g'
), 'LATIN1') END;

CREATE FUNCTION erase_error_text() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    job_id uuid;
    job record;
    its_key bytea;
BEGIN
    IF TG_TABLE_NAME = 'transcriptions' THEN
        job_id := NEW.id;
    ELSE
        job_id := NEW.transcription_id;
    END IF;
    -- The lock orders this against a deletion that is under way.
    SELECT recording_id, deleted_at INTO job FROM transcriptions WHERE id = job_id FOR SHARE;
    IF job.deleted_at IS NULL THEN
        RETURN NULL;
    END IF;
    its_key := convert_to(job.recording_id::text, 'UTF8');

    -- A provider's last error does not say whose it was, so any from this job's time goes.
    UPDATE providers SET error_message = 'Its message was erased with a recording.'
    WHERE error_message IS NOT NULL
      AND error_at >= (
          SELECT min(created_at) FROM attempts WHERE transcription_id = job_id AND provider = name
      )
      AND error_at <= (SELECT max(created_at) FROM history WHERE transcription_id = job_id);
    UPDATE history SET details = '{}'
    WHERE transcription_id = job_id AND details::text LIKE '%"message"%';
    UPDATE attempts SET error_message = '' WHERE transcription_id = job_id AND error_message <> '';
    UPDATE transcriptions
    SET error_message = left(error_message, 0), extraction_error = left(extraction_error, 0)
    WHERE id = job_id AND (error_message <> '' OR extraction_error <> '');
    UPDATE dead_letters SET error_message = '', value = without_error_text(value)
    WHERE transcription_id = job_id;
    UPDATE outbox
    SET value = without_error_text(value),
        headers = (headers::jsonb - 'earmark-error-message')::json
    WHERE key = its_key
      AND (value <> without_error_text(value) OR headers::text LIKE '%earmark-error-message%');
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION erase_error_text FROM PUBLIC;

-- They fire at the commit: of the deletion, and of whatever notes an error after it, as a call to a
-- provider that was under way does.
CREATE CONSTRAINT TRIGGER erase_error_text AFTER UPDATE OF deleted_at ON transcriptions
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (NEW.deleted_at IS NOT NULL) EXECUTE FUNCTION erase_error_text();
CREATE CONSTRAINT TRIGGER erase_error_text AFTER INSERT ON history
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (NEW.details::text LIKE '%"message"%') EXECUTE FUNCTION erase_error_text();
CREATE CONSTRAINT TRIGGER erase_error_text AFTER UPDATE OF error_message ON attempts
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (NEW.error_message <> '') EXECUTE FUNCTION erase_error_text();
CREATE CONSTRAINT TRIGGER erase_error_text AFTER INSERT OR UPDATE OF transcription_id ON dead_letters
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (NEW.transcription_id IS NOT NULL) EXECUTE FUNCTION erase_error_text();

-- For recordings that were deleted before these triggers were there.
UPDATE transcriptions SET deleted_at = deleted_at WHERE deleted_at IS NOT NULL;
SET CONSTRAINTS erase_error_text IMMEDIATE;
