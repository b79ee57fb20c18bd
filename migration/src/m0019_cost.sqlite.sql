CREATE INDEX audit_entries_by_target_and_action ON audit_entries (target, action, id);
CREATE INDEX audit_entries_by_actor_and_action ON audit_entries (actor_id, action, id);
CREATE INDEX annotations_by_page ON annotations (corpus_id, document_id, page, id);
CREATE INDEX annotations_by_label ON annotations (label_id, document_id, corpus_id, id);

CREATE TRIGGER corpus_made AFTER INSERT ON corpora WHEN NOT new.is_trashed BEGIN
    INSERT OR IGNORE INTO without_lasting_manager VALUES (new.id);
END;
CREATE TRIGGER corpus_deleted_or_restored AFTER UPDATE OF is_trashed ON corpora
WHEN new.is_trashed <> old.is_trashed BEGIN
    DELETE FROM without_lasting_manager WHERE object_id = new.id;
    INSERT INTO without_lasting_manager SELECT new.id WHERE NOT new.is_trashed;
END;
CREATE TRIGGER corpus_manager_added AFTER INSERT ON corpus_grants
WHEN new.permissions & 64 <> 0 AND new.expires_at = 9223372036854775807 BEGIN
    DELETE FROM without_lasting_manager WHERE object_id = new.object_id;
END;
CREATE TRIGGER corpus_manager_removed AFTER DELETE ON corpus_grants
WHEN old.permissions & 64 <> 0 AND old.expires_at = 9223372036854775807 BEGIN
    INSERT OR IGNORE INTO without_lasting_manager SELECT id FROM corpora WHERE id = old.object_id
    AND NOT EXISTS (SELECT 1 FROM corpus_grants WHERE object_id = id AND permissions & 64 <> 0 AND expires_at = 9223372036854775807);
END;
CREATE TRIGGER corpus_manager_changed AFTER UPDATE ON corpus_grants
WHEN old.permissions & 64 <> 0 AND old.expires_at = 9223372036854775807 BEGIN
    INSERT OR IGNORE INTO without_lasting_manager SELECT id FROM corpora WHERE id = old.object_id
    AND NOT EXISTS (SELECT 1 FROM corpus_grants WHERE object_id = id AND permissions & 64 <> 0 AND expires_at = 9223372036854775807);
END;

CREATE TRIGGER document_made AFTER INSERT ON documents WHEN NOT new.is_trashed AND new.owner_corpus_id IS NULL BEGIN
    INSERT OR IGNORE INTO without_lasting_manager VALUES (new.id);
END;
CREATE TRIGGER document_deleted_or_restored AFTER UPDATE OF is_trashed ON documents
WHEN new.is_trashed <> old.is_trashed BEGIN
    DELETE FROM without_lasting_manager WHERE object_id = new.id;
    INSERT INTO without_lasting_manager SELECT new.id WHERE NOT new.is_trashed AND new.owner_corpus_id IS NULL;
END;
CREATE TRIGGER document_manager_added AFTER INSERT ON document_grants
WHEN new.permissions & 64 <> 0 AND new.expires_at = 9223372036854775807 BEGIN
    DELETE FROM without_lasting_manager WHERE object_id = new.object_id;
END;
CREATE TRIGGER document_manager_removed AFTER DELETE ON document_grants
WHEN old.permissions & 64 <> 0 AND old.expires_at = 9223372036854775807 BEGIN
    INSERT OR IGNORE INTO without_lasting_manager SELECT id FROM documents WHERE id = old.object_id AND owner_corpus_id IS NULL
    AND NOT EXISTS (SELECT 1 FROM document_grants WHERE object_id = id AND permissions & 64 <> 0 AND expires_at = 9223372036854775807);
END;
CREATE TRIGGER document_manager_changed AFTER UPDATE ON document_grants
WHEN old.permissions & 64 <> 0 AND old.expires_at = 9223372036854775807 BEGIN
    INSERT OR IGNORE INTO without_lasting_manager SELECT id FROM documents WHERE id = old.object_id AND owner_corpus_id IS NULL
    AND NOT EXISTS (SELECT 1 FROM document_grants WHERE object_id = id AND permissions & 64 <> 0 AND expires_at = 9223372036854775807);
END;
