-- The text index: for each document, the numbers that the server makes of its text. It keeps no
-- copy of them, and no positions. The server fills it whenever it finds it empty.
CREATE VIRTUAL TABLE document_search USING fts5 (
    terms,
    content = '',
    contentless_delete = 1,
    detail = none,
    tokenize = 'ascii'
);

CREATE TRIGGER forget_terms AFTER DELETE ON document_texts BEGIN
    DELETE FROM document_search WHERE rowid = old.document_id;
END;
