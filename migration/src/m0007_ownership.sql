-- Corpora that own their documents, and who put a document into a corpus.

ALTER TABLE corpora ADD COLUMN owns_documents BOOLEAN NOT NULL DEFAULT FALSE;

-- Tells a list at once whether any owner's level could withhold a document from its viewer.
CREATE INDEX owners_by_read_access ON corpora (read_access) WHERE owns_documents;

-- NULL for a personal document. An owned one also has a row in corpus_documents, for its owner alone.
ALTER TABLE documents ADD COLUMN owner_corpus_id BIGINT REFERENCES corpora ON DELETE CASCADE;
CREATE INDEX documents_by_owner ON documents (owner_corpus_id, id) WHERE owner_corpus_id IS NOT NULL;
-- Tells a list which of its rows are owned, without a second look into the table.
CREATE INDEX owned_documents ON documents (id, owner_corpus_id) WHERE owner_corpus_id IS NOT NULL;

-- NULL in rows from release 0.1.0.
ALTER TABLE corpus_documents ADD COLUMN added_by BIGINT REFERENCES users;
