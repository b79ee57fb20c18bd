-- Who sees a remark, and threads of comments.

ALTER TABLE annotations ADD COLUMN audience TEXT NOT NULL DEFAULT 'CORPUS';
ALTER TABLE comments ADD COLUMN audience TEXT NOT NULL DEFAULT 'CORPUS';

-- A reply has the place and the audience of its thread. No cascade, so that each step of a purge stays small.
ALTER TABLE comments ADD COLUMN parent_id BIGINT;
-- These three are for a thread's first comment. A deleted one keeps its row, without text, while it has replies.
ALTER TABLE comments ADD COLUMN annotation_id BIGINT REFERENCES annotations ON DELETE SET NULL;
ALTER TABLE comments ADD COLUMN is_resolved BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE comments ADD COLUMN is_deleted BOOLEAN NOT NULL DEFAULT FALSE;

CREATE INDEX comments_by_parent ON comments (parent_id, {listed id}) WHERE parent_id IS NOT NULL;
CREATE INDEX comments_by_annotation ON comments (annotation_id, {listed id}) WHERE annotation_id IS NOT NULL;
DROP INDEX comments_on_corpora;
CREATE INDEX threads_on_corpora ON comments (corpus_id, id) WHERE document_id IS NULL AND parent_id IS NULL;
CREATE INDEX threads_on_documents ON comments (corpus_id, document_id, id) WHERE parent_id IS NULL;

-- So that an outsider's page passes over none of the remarks that are hidden from them.
CREATE INDEX threads_for_outsiders ON comments (corpus_id, document_id, audience, {listed id})
WHERE parent_id IS NULL AND audience = 'DOCUMENT';
CREATE INDEX annotations_for_outsiders ON annotations (corpus_id, document_id, audience, {listed id})
WHERE audience = 'DOCUMENT';

CREATE INDEX annotations_by_corpus ON annotations (corpus_id, {listed id});
CREATE INDEX annotations_by_corpus_and_label ON annotations (corpus_id, label_id, {listed id});
