-- The dump that `import django` has taken: one row at most. Release 0.2.0 left none.
CREATE TABLE imports (
    digest TEXT PRIMARY KEY,
    flags TEXT NOT NULL,
    started_at BIGINT NOT NULL
);

-- FALSE where an import put the document into a RESTRICT corpus. Nobody who controls the document has
-- agreed to lend it, so a later change of policy does not.
ALTER TABLE corpus_documents ADD COLUMN lends BOOLEAN NOT NULL DEFAULT TRUE;
ALTER TABLE trashed_links ADD COLUMN lends BOOLEAN NOT NULL DEFAULT TRUE;
UPDATE corpus_documents SET lends = FALSE
WHERE added_by IS NULL AND corpus_id IN (SELECT id FROM corpora WHERE document_policy = 'RESTRICT');
UPDATE trashed_links SET lends = FALSE
WHERE added_by IS NULL AND corpus_id IN (SELECT id FROM corpora WHERE document_policy = 'RESTRICT');

-- With all that the rule asks of a placement, so that a list need not read the table.
DROP INDEX corpus_documents_by_document;
CREATE INDEX corpus_documents_by_document ON corpus_documents (document_id, corpus_id, added_by, lends);
