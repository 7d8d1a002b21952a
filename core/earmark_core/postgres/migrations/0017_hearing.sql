-- Whether a provider's webhook could have been heard. Its one row is made by the first ingest.
CREATE TABLE hearing (
    is_the_row boolean PRIMARY KEY DEFAULT true CHECK (is_the_row),
    -- When any ingest last showed that it could store a webhook.
    alive_at   timestamptz NOT NULL,
    -- The end of the latest time in which none could.
    resumed_at timestamptz
);

CREATE INDEX receipts_by_claim ON receipts (claimed_attempt_id) WHERE claimed_attempt_id IS NOT NULL;
