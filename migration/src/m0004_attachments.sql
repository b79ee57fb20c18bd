-- What hangs on documents and corpora: files, annotations, comments and personal notes.

CREATE TABLE files (
    id {id},
    document_id BIGINT NOT NULL UNIQUE REFERENCES documents ON DELETE CASCADE,
    name TEXT NOT NULL,
    content_type TEXT NOT NULL,
    size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    uploaded_at BIGINT NOT NULL
);

-- In pieces, so that a download holds only one in memory.
CREATE TABLE file_chunks (
    file_id BIGINT NOT NULL REFERENCES files ON DELETE CASCADE,
    position BIGINT NOT NULL,
    content {bytes} NOT NULL,
    PRIMARY KEY (file_id, position)
);

-- A retired label is out of its corpus's label set, but stays on the annotations that have it.
CREATE TABLE labels (
    id {id},
    corpus_id BIGINT NOT NULL REFERENCES corpora ON DELETE CASCADE,
    name TEXT NOT NULL,
    color TEXT,
    is_retired BOOLEAN NOT NULL
);
CREATE INDEX labels_by_corpus ON labels (corpus_id, id);

-- Annotations and comments do not hang on corpus_documents: taking a document out of a corpus hides
-- them, and putting it back shows them again.
CREATE TABLE annotations (
    id {id},
    corpus_id BIGINT NOT NULL REFERENCES corpora ON DELETE CASCADE,
    document_id BIGINT NOT NULL REFERENCES documents ON DELETE CASCADE,
    creator_id BIGINT NOT NULL REFERENCES users,
    label_id BIGINT NOT NULL REFERENCES labels ON DELETE CASCADE,
    page BIGINT,
    span_start BIGINT,
    span_end BIGINT,
    -- JSON.
    geometry TEXT,
    text TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE INDEX annotations_by_context ON annotations (corpus_id, document_id, id);
CREATE INDEX annotations_by_document ON annotations (document_id);
CREATE INDEX annotations_by_label ON annotations (label_id);

CREATE TABLE comments (
    id {id},
    corpus_id BIGINT NOT NULL REFERENCES corpora ON DELETE CASCADE,
    -- NULL for a comment on the corpus itself.
    document_id BIGINT REFERENCES documents ON DELETE CASCADE,
    creator_id BIGINT NOT NULL REFERENCES users,
    text TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE INDEX comments_by_context ON comments (corpus_id, document_id, id);
CREATE INDEX comments_by_document ON comments (document_id);

CREATE TABLE notes (
    id {id},
    document_id BIGINT NOT NULL REFERENCES documents ON DELETE CASCADE,
    creator_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    text TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE INDEX notes_by_document ON notes (document_id, creator_id, id);
