-- SQLite's documented way to change a constraint without copying the table, which holds every file. The tables
-- that were just created have raised the schema's version, so other connections read it again.
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = replace(sql, 'REFERENCES files ', 'REFERENCES file_contents ')
WHERE type = 'table' AND name = 'file_chunks';
PRAGMA writable_schema = RESET;
