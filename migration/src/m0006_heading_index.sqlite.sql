-- A second text index like document_search, for the titles and descriptions of edited documents.
CREATE VIRTUAL TABLE heading_search USING fts5 (
    terms,
    content = '',
    contentless_delete = 1,
    detail = none,
    tokenize = 'ascii'
);

CREATE TRIGGER forget_heading_terms AFTER DELETE ON document_texts BEGIN
    DELETE FROM heading_search WHERE rowid = old.document_id;
END;
