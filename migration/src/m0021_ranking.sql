-- Snippets, filters on metadata, digits of every script in searches, and numbers in the order of titles.

-- For each stretch of `searchable` after its heading, the byte at which to start reading the original.
ALTER TABLE document_texts ADD COLUMN offsets TEXT NOT NULL DEFAULT '';
ALTER TABLE file_texts ADD COLUMN offsets TEXT NOT NULL DEFAULT '';

-- The top-level values of `metadata`, spelled so that their bytes sort as the values do.
CREATE TABLE corpus_metadata (
    object_id BIGINT NOT NULL REFERENCES corpora (id) ON DELETE CASCADE,
    name {key} NOT NULL,
    value {key} NOT NULL,
    PRIMARY KEY (object_id, name)
) {clustered};
CREATE INDEX corpus_metadata_by_value ON corpus_metadata (name, value, object_id);

CREATE TABLE document_metadata (
    object_id BIGINT NOT NULL REFERENCES documents (id) ON DELETE CASCADE,
    name {key} NOT NULL,
    value {key} NOT NULL,
    PRIMARY KEY (object_id, name)
) {clustered};
CREATE INDEX document_metadata_by_value ON document_metadata (name, value, object_id);

-- The server works all of these out again.
UPDATE corpora SET title_key = NULL WHERE title_key IS NOT NULL;
UPDATE documents SET title_key = NULL WHERE title_key IS NOT NULL;
UPDATE users SET sort_key = '' WHERE searchable {beyond ascii} OR searchable_email {beyond ascii};
UPDATE user_groups SET searchable = '' WHERE searchable {beyond ascii};
UPDATE tokens SET searchable = '' WHERE searchable {beyond ascii};
UPDATE group_mappings SET searchable = '' WHERE searchable {beyond ascii};
UPDATE external_memberships SET searchable = '' WHERE searchable {beyond ascii};
UPDATE access_requests SET searchable = '' WHERE searchable {beyond ascii};
UPDATE audit_entries SET searchable = '' WHERE searchable {beyond ascii};
