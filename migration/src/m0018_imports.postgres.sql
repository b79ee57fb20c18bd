ALTER TABLE corpus_documents DROP CONSTRAINT corpus_documents_pkey,
    ADD PRIMARY KEY (corpus_id, document_id) INCLUDE (added_by, lends);
