-- A second text index like document_search, for the titles and descriptions of edited documents.
CREATE TABLE heading_search (
    document_id BIGINT PRIMARY KEY REFERENCES document_texts ON DELETE CASCADE,
    terms INTEGER[] NOT NULL
);
CREATE INDEX headings_by_term ON heading_search USING gin (terms);
