-- The text index. Where pg_trgm cannot be had, searches give the same answers, more slowly.
DO $$
BEGIN
    CREATE EXTENSION IF NOT EXISTS pg_trgm;
    CREATE INDEX document_search ON document_texts USING gin (searchable gin_trgm_ops);
EXCEPTION WHEN insufficient_privilege OR feature_not_supported OR undefined_file OR undefined_object THEN
    RAISE WARNING 'textSearch has no index, because pg_trgm is not available: %', SQLERRM;
END
$$;
