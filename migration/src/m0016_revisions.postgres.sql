ALTER TABLE file_chunks DROP CONSTRAINT file_chunks_file_id_fkey,
    ADD FOREIGN KEY (file_id) REFERENCES file_contents ON DELETE CASCADE;
