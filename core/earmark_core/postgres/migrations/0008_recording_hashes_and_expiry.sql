ALTER TABLE recordings
    ADD sha256 text,
    -- Set on what came through OpenAI's API: a digest of the audio and the options. A repeat of the
    -- call has the same one, and so finds this recording and its job.
    ADD repeat_key bytea,
    ADD audio_deleted_at timestamptz;

CREATE INDEX recordings_by_sha256 ON recordings (sha256) WHERE sha256 IS NOT NULL;
CREATE UNIQUE INDEX recordings_by_repeat_key ON recordings (repeat_key, org_id, user_id)
    WHERE repeat_key IS NOT NULL AND deleted_at IS NULL AND audio_deleted_at IS NULL;

-- One for each retention, so that none walks past what has expired already. They spell
-- `IS NULL` in a way that no other query does, or the planner might scan them for those.
CREATE INDEX recordings_by_age ON recordings (created_at, id) WHERE num_nonnulls(deleted_at) = 0;
CREATE INDEX recordings_with_audio_by_age ON recordings (created_at, id)
    WHERE num_nonnulls(deleted_at, audio_deleted_at) = 0;
CREATE INDEX recordings_from_openai_by_age ON recordings (created_at, id)
    WHERE num_nonnulls(deleted_at) = 0 AND repeat_key IS NOT NULL;
