-- Indexes that keep the work of a page from growing with the database.

-- How far the time in an entry's id is from its own.
CREATE INDEX audit_entries_by_skew ON audit_entries ((id / 4096 - at));

DROP INDEX annotations_by_label;
CREATE INDEX comments_on_corpora ON comments (corpus_id, id) WHERE document_id IS NULL;

CREATE INDEX deactivated_users ON users (id) WHERE NOT is_active;
-- 64 is PERMISSION.
CREATE INDEX corpus_grants_of_managers ON corpus_grants (object_id, grantee_id, expires_at) WHERE permissions & 64 <> 0;
-- 2 is the kind of a group's id.
CREATE INDEX corpus_grants_of_managing_groups ON corpus_grants (grantee_id)
WHERE permissions & 64 <> 0 AND grantee_id & 63 = 2;
CREATE INDEX document_grants_of_managing_groups ON document_grants (grantee_id)
WHERE permissions & 64 <> 0 AND grantee_id & 63 = 2;

-- Every corpus and personal document outside the trash that lacks a grant of PERMISSION which never expires.
-- Triggers keep it. An object gets its grants after it is made or restored.
CREATE TABLE without_lasting_manager (object_id {id});
INSERT INTO without_lasting_manager
SELECT id FROM corpora WHERE NOT is_trashed
UNION ALL SELECT id FROM documents WHERE NOT is_trashed AND owner_corpus_id IS NULL
EXCEPT SELECT object_id FROM corpus_grants WHERE permissions & 64 <> 0 AND expires_at = 9223372036854775807
EXCEPT SELECT object_id FROM document_grants WHERE permissions & 64 <> 0 AND expires_at = 9223372036854775807;
