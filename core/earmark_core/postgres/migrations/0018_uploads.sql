CREATE TABLE uploads (
    id                uuid PRIMARY KEY,
    -- The SHA-256 of the secret in its URL.
    secret_hash       bytea NOT NULL UNIQUE,
    org_id            text NOT NULL,
    user_id           text NOT NULL,
    status            text NOT NULL DEFAULT 'receiving'
                      CHECK (status IN ('receiving', 'processing', 'completed', 'refused')),
    size_bytes        bigint NOT NULL,
    received_bytes    bigint NOT NULL DEFAULT 0 CHECK (received_bytes <= size_bytes),
    parts             integer NOT NULL DEFAULT 0,
    -- The Upload-Metadata header, which holds the file's name. Erased when the upload ends.
    metadata          text,
    client_session_id text,
    -- While it is processing: from when another replica may take the work over.
    leased_until      timestamptz,
    recording_id      uuid,
    error             json,
    expires_at        timestamptz NOT NULL
);
CREATE INDEX uploads_unfinished ON uploads (org_id, user_id)
    WHERE status IN ('receiving', 'processing');
CREATE INDEX uploads_by_expiry ON uploads (expires_at);
CREATE INDEX uploads_by_lease ON uploads (leased_until) WHERE leased_until IS NOT NULL;
CREATE INDEX uploads_by_recording ON uploads (recording_id) WHERE recording_id IS NOT NULL;

-- An object in the audio store. The row is written before the object and deleted after it. A part
-- that belongs to no upload, not yet or no longer, is erased from `erase_at` on.
CREATE TABLE upload_parts (
    id         uuid PRIMARY KEY,
    org_id     text NOT NULL,
    upload_id  uuid REFERENCES uploads ON DELETE SET NULL,
    first_byte bigint NOT NULL,
    erase_at   timestamptz NOT NULL
);
CREATE INDEX upload_parts_in_order ON upload_parts (upload_id, first_byte)
    WHERE upload_id IS NOT NULL;
CREATE INDEX upload_parts_loose ON upload_parts (erase_at) WHERE upload_id IS NULL;

ALTER TABLE uploads ENABLE ROW LEVEL SECURITY;
ALTER TABLE upload_parts ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_org ON uploads TO earmark_tenant USING (is_current_org(org_id));
CREATE POLICY own_org ON upload_parts TO earmark_tenant USING (is_current_org(org_id));
GRANT SELECT, INSERT, UPDATE, DELETE ON uploads TO earmark_tenant;
GRANT SELECT, INSERT, UPDATE ON upload_parts TO earmark_tenant;
