-- Takes out of the audit log what it still holds of the content of purged corpora and documents.
UPDATE audit_entries SET
    state_before = CAST(state_before AS JSONB) - ARRAY['description', 'text', 'metadata', 'sha256', 'reason', 'reply'],
    state_after = CAST(state_after AS JSONB) - ARRAY['description', 'text', 'metadata', 'sha256', 'reason', 'reply']
WHERE target IN (
    SELECT target FROM audit_entries WHERE action IN ('corpus.create', 'document.create')
    EXCEPT SELECT {spelled corpora.id} FROM corpora
    EXCEPT SELECT {spelled documents.id} FROM documents
);
