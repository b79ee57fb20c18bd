-- The audit log and access requests.

-- The target has no foreign key: an entry outlives what it speaks of.
CREATE TABLE audit_entries (
    id {id},
    at BIGINT NOT NULL,
    -- NULL when the server itself acted.
    actor_id BIGINT REFERENCES users,
    action TEXT NOT NULL,
    -- An id as clients see it, or a role's key.
    target TEXT NOT NULL,
    target_name TEXT NOT NULL,
    -- JSON objects.
    state_before TEXT,
    state_after TEXT
);
CREATE INDEX audit_entries_by_target ON audit_entries (target, id);
CREATE INDEX audit_entries_by_actor ON audit_entries (actor_id, id);
CREATE INDEX audit_entries_by_action ON audit_entries (action, id);

CREATE TABLE access_requests (
    id {id},
    requester_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    corpus_id BIGINT REFERENCES corpora ON DELETE CASCADE,
    document_id BIGINT REFERENCES documents ON DELETE CASCADE,
    role_key {key} REFERENCES roles ON DELETE CASCADE,
    permissions BIGINT NOT NULL,
    reason TEXT NOT NULL,
    status TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    decider_id BIGINT REFERENCES users,
    decided_at BIGINT,
    reply TEXT NOT NULL,
    granted_until BIGINT,
    CHECK (CAST(corpus_id IS NOT NULL AS INTEGER) + CAST(document_id IS NOT NULL AS INTEGER)
        + CAST(role_key IS NOT NULL AS INTEGER) = 1)
);
CREATE UNIQUE INDEX one_open_request
    ON access_requests (requester_id, (COALESCE(corpus_id, document_id, 0)), (COALESCE(role_key, '')))
    WHERE status = 'OPEN';
CREATE INDEX access_requests_by_requester ON access_requests (requester_id, id);
CREATE INDEX access_requests_by_status ON access_requests (status, id);
CREATE INDEX access_requests_by_corpus ON access_requests (corpus_id);
CREATE INDEX access_requests_by_document ON access_requests (document_id);
