-- An attempt gets an explicit state. `earmark_core.attempts.machine` says what each column means.
-- Nearly all have succeeded, so beginning with that default rewrites few rows.
ALTER TABLE attempts
    ADD state text NOT NULL DEFAULT 'succeeded' CHECK (state IN (
        'prepared', 'sending', 'unknown', 'running', 'succeeded', 'failed', 'refused', 'abandoned'
    )),
    ADD lease_until       timestamptz,
    ADD last_byte_at      timestamptz,
    ADD lookup_key        text,
    ADD unknown_at        timestamptz,
    ADD server_error      boolean NOT NULL DEFAULT false,
    ADD answered_at       timestamptz,
    ADD progress          double precision,
    ADD progressed_at     timestamptz,
    ADD unreachable_since timestamptz,
    ADD waived_at         timestamptz,
    ADD lingers_until     timestamptz;
ALTER TABLE attempts
    ALTER state SET DEFAULT 'prepared',
    -- An earlier release that is still running cannot submit an attempt and leave it prepared.
    ADD CONSTRAINT prepared_is_unsent CHECK (state <> 'prepared' OR submitted_at IS NULL);
-- Attempts that may have been billed, and have given no result.
ALTER TABLE transcriptions ADD unconfirmed_attempts integer NOT NULL DEFAULT 0;

-- Nothing recorded how far a submit had got, so one with no answer may have been taken.
UPDATE attempts
SET state = CASE
        WHEN error_code IN ('withdrawn', 'timeout') THEN 'abandoned'
        WHEN fault = 'provider' THEN 'failed'
        WHEN fault IS NOT NULL THEN 'refused'
        WHEN accepted_at IS NOT NULL THEN 'running'
        WHEN submitted_at IS NOT NULL THEN 'unknown'
        ELSE 'prepared'
    END,
    last_byte_at = submitted_at,
    unknown_at = CASE WHEN accepted_at IS NULL THEN submitted_at END
WHERE verified_at IS NULL;

UPDATE attempts
SET state = 'abandoned', fault = 'provider', failed_at = finished_at, error_code = 'unwanted',
    error_message = 'The transcription ended before this had a result.'
FROM transcriptions
WHERE transcriptions.id = transcription_id AND state IN ('running', 'unknown')
  AND status IN ('completed', 'cancelled');

CREATE INDEX attempts_unconfirmed ON attempts (created_at)
    WHERE state = 'unknown' OR fault = 'provider';
CREATE INDEX attempts_lingering ON attempts (provider) WHERE lingers_until IS NOT NULL;

UPDATE transcriptions SET unconfirmed_attempts = counted.count
FROM (
    SELECT transcription_id, count(*) FROM attempts
    WHERE state = 'unknown' OR fault = 'provider'
    GROUP BY transcription_id
) AS counted
WHERE id = counted.transcription_id;

-- Every change of an attempt's state passes through here, whichever service makes it.
CREATE FUNCTION attempt_moved() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    more integer := ((NEW.state = 'unknown' OR NEW.fault = 'provider') IS TRUE)::integer
                  - ((OLD.state = 'unknown' OR OLD.fault = 'provider') IS TRUE)::integer;
BEGIN
    IF NEW.state <> 'succeeded' AND NEW.state <> ALL (CASE OLD.state
        WHEN 'prepared' THEN '{sending,abandoned}'
        WHEN 'sending' THEN '{prepared,refused,running,unknown,failed}'
        WHEN 'unknown' THEN '{running,failed,abandoned}'
        WHEN 'running' THEN '{failed,abandoned}'
        ELSE '{}'
    END::text[]) THEN
        RAISE check_violation
        USING MESSAGE = format('An attempt cannot go from %s to %s.', OLD.state, NEW.state);
    END IF;
    IF more <> 0 THEN
        UPDATE transcriptions SET unconfirmed_attempts = unconfirmed_attempts + more
        WHERE id = NEW.transcription_id;
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER moved AFTER UPDATE OF state ON attempts
FOR EACH ROW WHEN (OLD.state <> NEW.state) EXECUTE FUNCTION attempt_moved();

-- A provider is now unwell for as long as down_until is set, and only a success clears that.
ALTER TABLE providers
    ADD webhooks    boolean NOT NULL DEFAULT true,
    ADD patience    interval NOT NULL DEFAULT '0',
    ADD free        boolean NOT NULL DEFAULT false,
    -- The recordings whose jobs have failed there since its last success.
    ADD failing     uuid[] NOT NULL DEFAULT '{}',
    -- While it is unwell, one job at a time is sent. That one has until then to find out.
    ADD probe_until timestamptz;
UPDATE providers SET down_until = NULL WHERE down_until <= now();
