-- Revoking a key deletes its row, and with it the keys that it made.
CREATE TABLE api_keys (
    id           uuid PRIMARY KEY,
    org_id       text NOT NULL,
    user_id      text NOT NULL,
    role         text NOT NULL CHECK (role IN ('user', 'service', 'operator')),
    name         text NOT NULL,
    -- The key's SHA-256. A key is 256 random bits, so a slow hash would add nothing.
    hash         bytea NOT NULL UNIQUE,
    hint         text NOT NULL,
    maker_key_id uuid REFERENCES api_keys ON DELETE CASCADE,
    created_at   timestamptz NOT NULL DEFAULT now(),
    expires_at   timestamptz,
    last_used_at timestamptz
);
CREATE INDEX api_keys_by_org ON api_keys (org_id, id);
CREATE INDEX api_keys_by_owner ON api_keys (org_id, user_id, id);
CREATE INDEX api_keys_by_maker ON api_keys (maker_key_id) WHERE maker_key_id IS NOT NULL;

ALTER TABLE api_keys ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_org ON api_keys TO earmark_tenant USING (is_current_org(org_id));
-- UPDATE is what locking a row takes.
GRANT SELECT, INSERT, DELETE, UPDATE (name) ON api_keys TO earmark_tenant;
