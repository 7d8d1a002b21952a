-- Who did what. It holds ids and settings only, so erasing a recording leaves nothing of it here.
CREATE TABLE audit_log (
    id         uuid PRIMARY KEY,
    created_at timestamptz NOT NULL DEFAULT now(),
    -- Null for a command that works on the database directly, and so has no token.
    org_id     text,
    user_id    text NOT NULL,
    role       text NOT NULL,
    api_key_id uuid,
    via        text NOT NULL CHECK (via IN ('console', 'api', 'command')),
    action     text NOT NULL,
    details    json NOT NULL,
    -- Null until the action has ended.
    outcome    text
);
CREATE INDEX audit_log_by_age ON audit_log (created_at);

-- No policy and no grant: only operators read it, and no tenant can change it.
ALTER TABLE audit_log ENABLE ROW LEVEL SECURITY;
