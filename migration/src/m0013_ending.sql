-- What it takes to end access: who made a placement, a token or an invitation. The audit log tells it
-- for those that exist. Here and in later migrations, `action || ''` keeps SQLite on the index by target.

UPDATE corpus_documents SET added_by = (
    SELECT e.actor_id FROM audit_entries e
    WHERE e.target = {spelled document_id} AND e.action || '' = 'document.link'
    AND e.state_after LIKE '%"' || {spelled corpus_id} || '"%' ORDER BY e.id DESC LIMIT 1
) WHERE added_by IS NULL;
UPDATE trashed_links SET added_by = (
    SELECT e.actor_id FROM audit_entries e
    WHERE e.target = {spelled document_id} AND e.action || '' = 'document.link'
    AND e.state_after LIKE '%"' || {spelled corpus_id} || '"%' ORDER BY e.id DESC LIMIT 1
) WHERE added_by IS NULL;
CREATE INDEX corpus_documents_by_maker ON corpus_documents (added_by);

-- The personal token with which this one was made. The server follows it to revoke them together: a
-- cascading key would fail on a long chain.
ALTER TABLE tokens ADD COLUMN parent_id BIGINT;
CREATE TABLE token_makers (token TEXT PRIMARY KEY, parent_id BIGINT);
INSERT INTO token_makers
SELECT substr(state_after, length('{"tokenId":"') + 1, 21), max(token_id) FROM audit_entries
WHERE action = 'token.create' AND token_name IS NOT NULL GROUP BY 1;
UPDATE tokens SET parent_id = (SELECT parent_id FROM token_makers WHERE token = {spelled tokens.id})
WHERE kind = 'PERSONAL';
DROP TABLE token_makers;
CREATE INDEX tokens_by_parent ON tokens (parent_id) WHERE parent_id IS NOT NULL;

-- A session that began at the identity provider lasts twelve hours.
UPDATE tokens SET expires_at = created_at + 43200000000
WHERE kind = 'PROVIDER' AND expires_at > created_at + 43200000000;

-- Who made the invitation's present link.
ALTER TABLE users ADD COLUMN inviter_id BIGINT;
UPDATE users SET inviter_id = (
    SELECT e.actor_id FROM audit_entries e
    WHERE e.target = {spelled users.id} AND e.action || '' = 'user.invite' ORDER BY e.id DESC LIMIT 1
) WHERE invited_until IS NOT NULL;
