-- PostGraphile's tables, filled from Corpusgate's. It exposes the first schema only, and connects
-- as a role that owns nothing, so that the policies apply.
DROP SCHEMA IF EXISTS graphile, graphile_private CASCADE;
CREATE SCHEMA graphile;
CREATE SCHEMA graphile_private;
SET search_path = graphile, graphile_private;

CREATE FUNCTION pg_temp.shown(kind text, key bigint) RETURNS text
    RETURN kind || '_' || lpad(to_hex(key >> 6), 15, '0');

CREATE TABLE users (key bigint PRIMARY KEY, id text NOT NULL, username text NOT NULL);
INSERT INTO users SELECT id, pg_temp.shown('user', id), username FROM public.users;

CREATE TABLE documents (
    key bigint PRIMARY KEY,
    id text NOT NULL UNIQUE,
    creator_key bigint NOT NULL,
    is_public boolean NOT NULL,
    title text NOT NULL
);
INSERT INTO documents
    SELECT id, pg_temp.shown('document', id), creator_id, is_public, title
    FROM public.documents WHERE owner_corpus_id IS NULL ORDER BY id;
ALTER TABLE documents ADD CONSTRAINT creator FOREIGN KEY (creator_key) REFERENCES users;
CREATE INDEX ON documents (key) WHERE is_public;

CREATE TABLE document_files (
    document_key bigint PRIMARY KEY,
    name text NOT NULL,
    content_type text NOT NULL,
    size integer NOT NULL
);
INSERT INTO document_files SELECT document_id, name, content_type, size FROM public.files;
ALTER TABLE document_files ADD CONSTRAINT file FOREIGN KEY (document_key) REFERENCES documents;

-- `permissions` has a bit for each action, and 2 is read.
CREATE TABLE graphile_private.grants AS
    SELECT object_id AS document_key, grantee_id AS grantee, permissions::integer
    FROM public.document_grants ORDER BY object_id;
CREATE INDEX ON grants (document_key) INCLUDE (grantee, permissions);
CREATE UNIQUE INDEX ON grants (grantee, document_key) INCLUDE (permissions);

CREATE TABLE graphile_private.memberships AS SELECT user_id, group_id FROM public.memberships;
ALTER TABLE memberships ADD PRIMARY KEY (user_id, group_id);

CREATE TABLE graphile_private.tokens AS SELECT hash, user_id FROM public.tokens;
ALTER TABLE tokens ADD PRIMARY KEY (hash);

-- The bearer of the request's token, and their groups. PL/pgSQL keeps its plan between calls.
CREATE FUNCTION graphile_private.grantees() RETURNS bigint[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = graphile_private AS $$
BEGIN
    RETURN (
        SELECT t.user_id || ARRAY(SELECT group_id FROM memberships m WHERE m.user_id = t.user_id)
        FROM tokens t WHERE hash = decode(current_setting('request.token_hash'), 'hex')
    );
END $$;

-- As a subquery, the function is called once for a scan and not for each row.
ALTER TABLE grants ENABLE ROW LEVEL SECURITY;
CREATE POLICY held ON grants FOR SELECT USING (grantee = ANY ((SELECT grantees())::bigint[]));

ALTER TABLE documents ENABLE ROW LEVEL SECURITY;
CREATE POLICY readable ON documents FOR SELECT USING (
    is_public OR EXISTS (SELECT FROM grants WHERE document_key = key AND permissions & 2 <> 0)
);

DO $$ BEGIN
    CREATE ROLE graphile LOGIN;
EXCEPTION WHEN duplicate_object THEN NULL;
END $$;
ALTER ROLE graphile SET jit = off;
GRANT USAGE ON SCHEMA graphile, graphile_private TO graphile;
GRANT SELECT ON users, documents, document_files, grants TO graphile;

-- Users and files are reached only through a document, and so need no policy.
COMMENT ON TABLE users IS '@behavior -query:resource:connection -query:resource:single';
COMMENT ON TABLE document_files IS '@behavior -query:resource:connection -query:resource:single';
COMMENT ON CONSTRAINT creator ON documents IS '@fieldName creator';
COMMENT ON CONSTRAINT file ON document_files IS '@foreignFieldName file';
