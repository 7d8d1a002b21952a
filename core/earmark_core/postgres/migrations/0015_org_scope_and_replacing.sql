-- For reading a whole org. Each has a condition that only the org's query spells, or the planner
-- might walk the whole org for one user's page.
CREATE INDEX recordings_by_org ON recordings (org_id, id) WHERE num_nulls(deleted_at) = 1;
CREATE INDEX recordings_by_org_and_external_id ON recordings (org_id, external_id, id)
    WHERE external_id IS NOT NULL AND num_nulls(external_id, deleted_at) = 1;
CREATE INDEX transcriptions_by_org ON transcriptions (org_id, id) WHERE num_nulls(deleted_at) = 1;
CREATE INDEX transcriptions_not_completed_by_org ON transcriptions (org_id, status, id)
    WHERE status <> 'completed' AND num_nulls(deleted_at) > 0;
CREATE INDEX live_sessions_by_org ON live_sessions (org_id, id) WHERE num_nulls(org_id) = 0;
CREATE INDEX events_by_org ON events (org_id, position) WHERE num_nulls(position) = 0;
CREATE INDEX transcripts_by_org ON transcripts (org_id, transcription_id);

-- As transcripts_holding, for all of the current org's users.
CREATE FUNCTION org_transcripts_holding(wanted text[], before uuid, most integer)
RETURNS SETOF uuid LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT
SET plan_cache_mode = force_custom_plan
BEGIN ATOMIC
    SELECT transcription_id
    FROM transcripts
    WHERE terms @> wanted
      AND org_id = current_setting('earmark.org', true) AND transcription_id < before
    ORDER BY transcription_id DESC
    LIMIT most;
END;
REVOKE ALL ON FUNCTION org_transcripts_holding FROM PUBLIC;
GRANT EXECUTE ON FUNCTION org_transcripts_holding TO earmark_tenant;

-- A request with `replace` starts the next generation. A recording's current transcription is the
-- live one of the highest generation, so a replacement that fails leaves the earlier one current.
ALTER TABLE transcriptions ADD generation integer NOT NULL DEFAULT 0;
DROP INDEX transcriptions_one_live_a_recording;
CREATE UNIQUE INDEX transcriptions_one_live_a_recording ON transcriptions (recording_id, generation)
    WHERE status IN ('queued', 'processing', 'completed');
