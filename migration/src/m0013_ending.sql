-- What it takes to end access: who made a placement, a token or an invitation. The audit log tells it
-- for those that exist.

UPDATE corpus_documents SET added_by = (
    SELECT e.actor_id FROM audit_entries e
    WHERE e.target = {spelled document_id} AND e.action = 'document.link'
    AND e.state_after LIKE '%"' || {spelled corpus_id} || '"%' ORDER BY e.id DESC LIMIT 1
) WHERE added_by IS NULL;
UPDATE trashed_links SET added_by = (
    SELECT e.actor_id FROM audit_entries e
    WHERE e.target = {spelled document_id} AND e.action = 'document.link'
    AND e.state_after LIKE '%"' || {spelled corpus_id} || '"%' ORDER BY e.id DESC LIMIT 1
) WHERE added_by IS NULL;
CREATE INDEX corpus_documents_by_maker ON corpus_documents (added_by);
