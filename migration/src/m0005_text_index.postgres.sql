-- The text index: for each document, the numbers that the server makes of its text. The server
-- fills it whenever it finds it empty.
CREATE TABLE document_search (
    document_id BIGINT PRIMARY KEY REFERENCES document_texts ON DELETE CASCADE,
    terms INTEGER[] NOT NULL
);
CREATE INDEX documents_by_term ON document_search USING gin (terms);
