-- Each name by its speaker's id. The stored JSON holds them too.
ALTER TABLE transcripts ADD speaker_names json;
GRANT UPDATE (body_gzip, speaker_names) ON transcripts TO earmark_tenant;
