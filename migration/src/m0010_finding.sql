-- Searching as people type, sorted lists, and what applications keep on their objects.

-- The server works out every `searchable` that is empty, and all that follows from a corpus or a
-- document whose title_key is NULL. Bytes of title_key sort as the titles do.
ALTER TABLE corpora ADD COLUMN title_key {bytes};
ALTER TABLE documents ADD COLUMN title_key {bytes};
CREATE INDEX unprepared_corpora ON corpora (id) WHERE title_key IS NULL;
CREATE INDEX unprepared_documents ON documents (id) WHERE title_key IS NULL;

-- A file's name and, if it is plain text, its content, folded for search.
CREATE TABLE file_texts (
    document_id {id} REFERENCES files (document_id) ON DELETE CASCADE,
    searchable TEXT NOT NULL
);

ALTER TABLE users ADD COLUMN searchable TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN searchable_email TEXT;
ALTER TABLE user_groups ADD COLUMN searchable TEXT NOT NULL DEFAULT '';
ALTER TABLE tokens ADD COLUMN searchable TEXT NOT NULL DEFAULT '';
ALTER TABLE group_mappings ADD COLUMN searchable TEXT NOT NULL DEFAULT '';
ALTER TABLE external_memberships ADD COLUMN searchable TEXT NOT NULL DEFAULT '';
ALTER TABLE access_requests ADD COLUMN searchable TEXT NOT NULL DEFAULT '';
ALTER TABLE audit_entries ADD COLUMN searchable TEXT NOT NULL DEFAULT '';
CREATE INDEX unprepared_audit_entries ON audit_entries (id) WHERE searchable = '';
UPDATE users SET sort_key = '';

ALTER TABLE corpora ADD COLUMN external_id {key};
ALTER TABLE documents ADD COLUMN external_id {key};
CREATE UNIQUE INDEX corpora_by_external_id ON corpora (external_id) WHERE external_id IS NOT NULL;
CREATE UNIQUE INDEX documents_by_external_id ON documents (external_id) WHERE external_id IS NOT NULL;
-- JSON.
ALTER TABLE corpora ADD COLUMN metadata TEXT;
ALTER TABLE documents ADD COLUMN metadata TEXT;

-- The orders of lists. What is in the trash is in none of them, and so slows none down.
ALTER TABLE corpora ADD COLUMN is_trashed BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE documents ADD COLUMN is_trashed BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX corpora_by_id ON corpora (id) WHERE NOT is_trashed;
CREATE INDEX corpora_by_created_at ON corpora (created_at, id) WHERE NOT is_trashed;
CREATE INDEX corpora_by_updated_at ON corpora (updated_at, id) WHERE NOT is_trashed;
CREATE INDEX corpora_by_title_key ON corpora (title_key, id) WHERE NOT is_trashed;
DROP INDEX corpora_by_creator;
CREATE INDEX corpora_by_creator ON corpora (creator_id, id) WHERE NOT is_trashed;
-- With the facts that a decision needs, so that checking many need not read the table.
CREATE INDEX documents_by_id ON documents (id, creator_id, is_public, owner_corpus_id) WHERE NOT is_trashed;
CREATE INDEX documents_by_created_at ON documents (created_at, id) WHERE NOT is_trashed;
CREATE INDEX documents_by_updated_at ON documents (updated_at, id) WHERE NOT is_trashed;
CREATE INDEX documents_by_title_key ON documents (title_key, id) WHERE NOT is_trashed;
DROP INDEX documents_by_creator;
CREATE INDEX documents_by_creator ON documents (creator_id, id) WHERE NOT is_trashed;
