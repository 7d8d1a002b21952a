-- What a provider that answers in the call has said of each part of a recording, byte for byte. A
-- later try or attempt sends only the rest.
CREATE TABLE paid_answers (
    transcription_id uuid NOT NULL REFERENCES transcriptions ON DELETE CASCADE,
    provider         text NOT NULL,
    start_seconds    double precision NOT NULL,
    -- Null for the end of the recording.
    end_seconds      double precision,
    body             bytea NOT NULL,
    PRIMARY KEY (transcription_id, provider, start_seconds)
);

ALTER TABLE paid_answers ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_org ON paid_answers TO earmark_tenant
    USING ((SELECT true FROM transcriptions WHERE id = paid_answers.transcription_id));
GRANT SELECT (transcription_id), DELETE ON paid_answers TO earmark_tenant;
