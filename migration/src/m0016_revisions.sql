-- Earlier states of documents, and the dates on which they and the trash are purged.

-- One row, once a server has started: for how many microseconds servers had run on the database at seen_at.
-- Each purge_at is on this clock, which stands still while none runs.
CREATE TABLE uptime (
    id {id},
    seen_at BIGINT NOT NULL,
    elapsed BIGINT NOT NULL
);

-- The next server to start sets it for what is in the trash already.
ALTER TABLE trash ADD COLUMN purge_at BIGINT;
CREATE INDEX trash_by_purge_at ON trash (purge_at) WHERE root_id = object_id;

-- Who made a document's present title, description, text and file. Without a row, its creator did.
CREATE TABLE last_edits (
    document_id {id} REFERENCES documents ON DELETE CASCADE,
    author_id BIGINT NOT NULL REFERENCES users,
    created_at BIGINT NOT NULL
);
INSERT INTO last_edits (document_id, author_id, created_at)
SELECT documents.id, last.actor_id, last.at FROM documents JOIN audit_entries last ON last.id = (
    SELECT e.id FROM audit_entries e WHERE e.target = {spelled documents.id} AND e.actor_id IS NOT NULL
    AND (e.action = 'document.set_file' OR (e.action = 'document.update' AND e.state_after NOT LIKE '{"metadata":%'))
    ORDER BY e.id DESC LIMIT 1
);

-- Its description, text and file are named by their hashes, so that a document stores equal content once.
CREATE TABLE revisions (
    id {id},
    document_id BIGINT NOT NULL REFERENCES documents ON DELETE CASCADE,
    version BIGINT NOT NULL,
    author_id BIGINT NOT NULL REFERENCES users,
    created_at BIGINT NOT NULL,
    replacer_id BIGINT NOT NULL REFERENCES users,
    replaced_at BIGINT NOT NULL,
    purge_at BIGINT NOT NULL,
    title TEXT NOT NULL,
    description_sha256 TEXT NOT NULL,
    -- NULL while it is the document's present text.
    text_sha256 TEXT,
    -- All NULL if it had no file.
    file_sha256 TEXT,
    file_name TEXT,
    file_type TEXT,
    file_size BIGINT,
    file_uploaded_at BIGINT
);
CREATE INDEX revisions_by_document ON revisions (document_id, id);
CREATE INDEX revisions_by_purge_at ON revisions (purge_at);
CREATE INDEX revisions_by_description ON revisions (document_id, description_sha256);
CREATE INDEX revisions_by_text ON revisions (document_id, text_sha256);
CREATE INDEX revisions_by_file ON revisions (document_id, file_sha256);

CREATE TABLE revision_texts (
    document_id BIGINT NOT NULL REFERENCES documents ON DELETE CASCADE,
    sha256 TEXT NOT NULL,
    text TEXT NOT NULL,
    PRIMARY KEY (document_id, sha256)
);

-- The bytes of a document's file, or of those of its revisions. From here on file_chunks.file_id refers to this.
CREATE TABLE file_contents (
    id {id},
    document_id BIGINT NOT NULL REFERENCES documents ON DELETE CASCADE,
    sha256 TEXT NOT NULL,
    UNIQUE (document_id, sha256)
);
INSERT INTO file_contents (id, document_id, sha256) SELECT id, document_id, sha256 FROM files;
