-- Without this index, m0012 reads every edit of a document for each annotation on it.
CREATE INDEX edits_of_content ON audit_entries (target, at)
WHERE action = 'document.set_file' OR (action = 'document.update' AND state_after LIKE '%"text":%');
