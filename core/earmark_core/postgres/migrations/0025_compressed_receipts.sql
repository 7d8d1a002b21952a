-- lz4 takes less time than writing the bytes that it saves. Where Postgres was built without it,
-- receipts stay uncompressed, as pglz takes more. Stored ones are left as they are.
DO $$
BEGIN
    ALTER TABLE receipts ALTER body SET COMPRESSION lz4, ALTER body SET STORAGE EXTENDED;
EXCEPTION WHEN feature_not_supported THEN
    NULL;
END $$;
