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

-- The personal token with which this one was made. The server follows it to revoke them together: a
-- cascading key would fail on a long chain.
ALTER TABLE tokens ADD COLUMN parent_id BIGINT;
UPDATE tokens SET parent_id = (
    SELECT e.token_id FROM users JOIN audit_entries e ON e.target = {spelled users.id}
    WHERE users.id = tokens.user_id AND e.action = 'token.create' AND e.token_name IS NOT NULL
    AND e.state_after LIKE '%"' || {spelled tokens.id} || '"%' LIMIT 1
) WHERE kind = 'PERSONAL';
CREATE INDEX tokens_by_parent ON tokens (parent_id) WHERE parent_id IS NOT NULL;

-- A session that began at the identity provider lasts twelve hours.
UPDATE tokens SET expires_at = created_at + 43200000000
WHERE kind = 'PROVIDER' AND expires_at > created_at + 43200000000;

-- Who made the invitation's present link.
ALTER TABLE users ADD COLUMN inviter_id BIGINT;
UPDATE users SET inviter_id = (
    SELECT e.actor_id FROM audit_entries e
    WHERE e.target = {spelled users.id} AND e.action = 'user.invite' ORDER BY e.id DESC LIMIT 1
) WHERE invited_until IS NOT NULL;
