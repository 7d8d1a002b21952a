-- How many a recording has, where they were counted at its upload.
ALTER TABLE recordings ADD audio_tracks integer;
