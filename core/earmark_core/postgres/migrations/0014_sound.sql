-- Whether the audio that goes to the provider is more than silence: the recording's, where it is
-- plain, or what was extracted from it for the transcription.
ALTER TABLE recordings ADD has_sound boolean;
ALTER TABLE transcriptions ADD has_sound boolean;
