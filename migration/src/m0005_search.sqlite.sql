-- The text index. It records only which documents hold each run of three characters, and so narrows
-- a search down; LIKE has the last word. The text is folded already.
CREATE VIRTUAL TABLE document_search USING fts5 (
    searchable,
    content = 'document_texts',
    content_rowid = 'document_id',
    tokenize = 'trigram case_sensitive 1',
    detail = none,
    columnsize = 0
);
INSERT INTO document_search (document_search) VALUES ('rebuild');

CREATE TRIGGER index_new_text AFTER INSERT ON document_texts BEGIN
    INSERT INTO document_search (rowid, searchable) VALUES (new.document_id, new.searchable);
END;

CREATE TRIGGER index_changed_text AFTER UPDATE ON document_texts BEGIN
    INSERT INTO document_search (document_search, rowid, searchable)
        VALUES ('delete', old.document_id, old.searchable);
    INSERT INTO document_search (rowid, searchable) VALUES (new.document_id, new.searchable);
END;

CREATE TRIGGER index_deleted_text AFTER DELETE ON document_texts BEGIN
    INSERT INTO document_search (document_search, rowid, searchable)
        VALUES ('delete', old.document_id, old.searchable);
END;
