-- The text that the server has extracted from a file. A file without a row here is pending.
CREATE TABLE extracted_texts (
    document_id {id} REFERENCES files (document_id) ON DELETE CASCADE,
    status TEXT NOT NULL,
    text TEXT NOT NULL
);

-- A pending file. Its queue is the id of its document's creator, or 0 for the files of earlier releases.
-- A process that takes it counts an attempt and holds a lease. It is paused while in the trash.
CREATE TABLE extraction_jobs (
    document_id {id} REFERENCES files (document_id) ON DELETE CASCADE,
    file_id BIGINT NOT NULL,
    queue BIGINT NOT NULL,
    attempts BIGINT NOT NULL,
    leased_until BIGINT NOT NULL,
    is_paused BOOLEAN NOT NULL
);
CREATE INDEX extraction_jobs_by_queue ON extraction_jobs (queue, file_id) WHERE NOT is_paused;

INSERT INTO extraction_jobs
SELECT d.id, f.id, 0, 0, 0, d.is_trashed FROM files f JOIN documents d ON d.id = f.document_id;
