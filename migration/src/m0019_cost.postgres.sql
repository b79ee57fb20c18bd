-- `Listing::keep_to_own_index` says why these end in `id + 0`.
DROP INDEX audit_entries_by_target, audit_entries_by_actor, audit_entries_by_action;
CREATE INDEX audit_entries_by_target ON audit_entries (target, (id + 0));
CREATE INDEX audit_entries_by_actor ON audit_entries (actor_id, (id + 0));
CREATE INDEX audit_entries_by_action ON audit_entries (action, (id + 0));
CREATE INDEX audit_entries_by_target_and_action ON audit_entries (target, action, (id + 0));
CREATE INDEX audit_entries_by_actor_and_action ON audit_entries (actor_id, action, (id + 0));
CREATE INDEX annotations_by_page ON annotations (corpus_id, document_id, page, (id + 0));
CREATE INDEX annotations_by_label ON annotations (label_id, document_id, corpus_id, (id + 0));

-- The plans of a function are kept, and one that was made while its table was tiny would read all of it.
CREATE FUNCTION note_object() RETURNS TRIGGER LANGUAGE plpgsql SET enable_seqscan = off AS $$ BEGIN
    IF new.is_trashed THEN DELETE FROM without_lasting_manager WHERE object_id = new.id;
    ELSE INSERT INTO without_lasting_manager VALUES (new.id) ON CONFLICT DO NOTHING;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION note_manager() RETURNS TRIGGER LANGUAGE plpgsql SET enable_seqscan = off AS $$ BEGIN
    IF TG_OP = 'INSERT' THEN DELETE FROM without_lasting_manager WHERE object_id = new.object_id;
    ELSE
        INSERT INTO without_lasting_manager
        SELECT id FROM corpora WHERE id = old.object_id AND NOT EXISTS (
            SELECT FROM corpus_grants WHERE object_id = id AND permissions & 64 <> 0 AND expires_at = 9223372036854775807)
        UNION ALL
        SELECT id FROM documents WHERE id = old.object_id AND owner_corpus_id IS NULL AND NOT EXISTS (
            SELECT FROM document_grants WHERE object_id = id AND permissions & 64 <> 0 AND expires_at = 9223372036854775807)
        ON CONFLICT DO NOTHING;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER made AFTER INSERT ON corpora FOR EACH ROW EXECUTE FUNCTION note_object();
CREATE TRIGGER made AFTER INSERT ON documents FOR EACH ROW
WHEN (new.owner_corpus_id IS NULL) EXECUTE FUNCTION note_object();
CREATE TRIGGER deleted_or_restored AFTER UPDATE OF is_trashed ON corpora FOR EACH ROW
WHEN (new.is_trashed <> old.is_trashed) EXECUTE FUNCTION note_object();
CREATE TRIGGER deleted_or_restored AFTER UPDATE OF is_trashed ON documents FOR EACH ROW
WHEN (new.is_trashed <> old.is_trashed AND new.owner_corpus_id IS NULL) EXECUTE FUNCTION note_object();

CREATE TRIGGER manager_added AFTER INSERT ON corpus_grants FOR EACH ROW
WHEN (new.permissions & 64 <> 0 AND new.expires_at = 9223372036854775807) EXECUTE FUNCTION note_manager();
CREATE TRIGGER manager_removed AFTER DELETE OR UPDATE ON corpus_grants FOR EACH ROW
WHEN (old.permissions & 64 <> 0 AND old.expires_at = 9223372036854775807) EXECUTE FUNCTION note_manager();

CREATE TRIGGER manager_added AFTER INSERT ON document_grants FOR EACH ROW
WHEN (new.permissions & 64 <> 0 AND new.expires_at = 9223372036854775807) EXECUTE FUNCTION note_manager();
CREATE TRIGGER manager_removed AFTER DELETE OR UPDATE ON document_grants FOR EACH ROW
WHEN (old.permissions & 64 <> 0 AND old.expires_at = 9223372036854775807) EXECUTE FUNCTION note_manager();
