-- Corpora, documents, and the grants on them.

CREATE TABLE corpora (
    id {id},
    creator_id BIGINT NOT NULL REFERENCES users,
    is_public BOOLEAN NOT NULL,
    slug {key} NOT NULL,
    title TEXT NOT NULL,
    description TEXT NOT NULL,
    document_policy TEXT NOT NULL,
    read_access TEXT NOT NULL,
    write_access TEXT NOT NULL,
    upload_access TEXT NOT NULL,
    document_quota BIGINT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    -- The title and description, folded for search.
    searchable TEXT NOT NULL,
    UNIQUE (slug, creator_id)
);
CREATE INDEX public_corpora ON corpora (id) WHERE is_public;
CREATE INDEX corpora_by_creator ON corpora (creator_id, id);

CREATE TABLE documents (
    id {id},
    creator_id BIGINT NOT NULL REFERENCES users,
    is_public BOOLEAN NOT NULL,
    slug {key} NOT NULL,
    title TEXT NOT NULL,
    description TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    UNIQUE (slug, creator_id)
);
CREATE INDEX public_documents ON documents (id) WHERE is_public;
CREATE INDEX documents_by_creator ON documents (creator_id, id);

-- Apart from documents, so that lists never read it.
CREATE TABLE document_texts (
    document_id {id} REFERENCES documents ON DELETE CASCADE,
    -- The title, description and text, folded for search.
    searchable TEXT NOT NULL,
    text TEXT NOT NULL
);

CREATE TABLE corpus_documents (
    corpus_id BIGINT NOT NULL REFERENCES corpora ON DELETE CASCADE,
    document_id BIGINT NOT NULL REFERENCES documents ON DELETE CASCADE,
    PRIMARY KEY (corpus_id, document_id)
) {clustered};
CREATE INDEX corpus_documents_by_document ON corpus_documents (document_id, corpus_id);

-- A grant is one row holding a bit mask. Where some of its permissions end sooner than others, it
-- is one row for each expiry; each permission is in one row, and READ is in the one that ends last.
CREATE TABLE corpus_grants (
    object_id BIGINT NOT NULL REFERENCES corpora ON DELETE CASCADE,
    grantee_id BIGINT NOT NULL REFERENCES grantees ON DELETE CASCADE,
    expires_at BIGINT NOT NULL,
    permissions BIGINT NOT NULL,
    is_approved BOOLEAN NOT NULL,
    PRIMARY KEY (object_id, grantee_id, expires_at)
) {clustered};
CREATE INDEX corpus_grants_by_grantee ON corpus_grants (grantee_id, object_id, expires_at, permissions);
CREATE INDEX expiring_corpus_grants ON corpus_grants (expires_at) WHERE expires_at < 9223372036854775807;

-- The same shape, so that one piece of code serves both. is_approved is always true here.
CREATE TABLE document_grants (
    object_id BIGINT NOT NULL REFERENCES documents ON DELETE CASCADE,
    grantee_id BIGINT NOT NULL REFERENCES grantees ON DELETE CASCADE,
    expires_at BIGINT NOT NULL,
    permissions BIGINT NOT NULL,
    is_approved BOOLEAN NOT NULL,
    PRIMARY KEY (object_id, grantee_id, expires_at)
) {clustered};
CREATE INDEX document_grants_by_grantee ON document_grants (grantee_id, object_id, expires_at, permissions);
CREATE INDEX expiring_document_grants ON document_grants (expires_at) WHERE expires_at < 9223372036854775807;
