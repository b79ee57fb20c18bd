-- Who last saved an annotation, and the slugs that an object had under earlier titles.

-- NULL until it is edited.
ALTER TABLE annotations ADD COLUMN updater_id BIGINT REFERENCES users;
UPDATE annotations SET updater_id = (
    SELECT e.actor_id FROM audit_entries e
    WHERE e.target = {spelled annotations.id} AND e.action || '' = 'remark.update' ORDER BY e.id DESC LIMIT 1
) WHERE updated_at <> created_at;

-- They stay reserved for their object while it is not in the trash. A row with an object's present slug
-- has the server make a new one from its title at the next start.
CREATE TABLE former_slugs (
    slug {key} NOT NULL,
    creator_id BIGINT NOT NULL,
    object_id BIGINT NOT NULL,
    PRIMARY KEY (slug, creator_id, object_id)
) {clustered};
CREATE INDEX former_slugs_by_object ON former_slugs (object_id);

INSERT INTO former_slugs (slug, creator_id, object_id)
SELECT coalesce((SELECT slug FROM trash WHERE object_id = corpora.id), slug), creator_id, id FROM corpora
WHERE EXISTS (SELECT 1 FROM audit_entries e WHERE e.target = {spelled corpora.id}
              AND e.action || '' = 'corpus.update' AND e.state_after LIKE '%"title":%')
UNION ALL
SELECT coalesce((SELECT slug FROM trash WHERE object_id = documents.id), slug), creator_id, id FROM documents
WHERE EXISTS (SELECT 1 FROM audit_entries e WHERE e.target = {spelled documents.id}
              AND e.action || '' = 'document.update' AND e.state_after LIKE '%"title":%');
