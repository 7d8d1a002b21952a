ALTER TABLE transcriptions
    ADD warnings json NOT NULL DEFAULT '[]',
    -- From 0 to 1, as the provider last said.
    ADD progress double precision;

-- Whether the file is known to be one unbroken track, all of which any decoder hears. Only such a
-- file goes to a provider untouched. Null until that is known.
ALTER TABLE recordings ADD is_plain boolean;
