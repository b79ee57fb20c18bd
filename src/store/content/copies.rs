//! Copying the files of documents. Their bytes and their extracted texts never leave the database.

use std::collections::HashMap;

use super::documents::AuthorizedDocument;
use super::file_texts::{Job, Searchable};
use super::files::{self, File};
use crate::base::{DocumentId, FileId, Id, Result, Timestamp, UserId};
use crate::policy::{Permit, to};
use crate::store::entity::file_content;
use crate::store::query::Sql;
use crate::store::{self, Tx};

/// In bytes, of some documents together.
#[derive(Clone, Copy, Default)]
pub struct Size {
    /// All that a copy reads into memory, and indexes.
    pub text: usize,
    pub total: usize,
}

/// Reads none of the content.
pub async fn size(tx: &Tx, documents: &[AuthorizedDocument]) -> Result<Size> {
    let mut sql = Sql::new(tx);
    let wanted = sql.among("d.id", documents.iter().map(|document| document.id));
    let [text, folded, of_file, file, extracted] = [
        ("octet_length(text)", "document_texts"),
        ("octet_length(searchable)", "document_texts"),
        ("octet_length(searchable)", "file_texts"),
        ("size", "files"),
        ("octet_length(text)", "extracted_texts"),
    ]
    .map(|(size, table)| {
        format!("coalesce((SELECT {size} FROM {table} WHERE document_id = d.id), 0)")
    });
    // Each key becomes a row, which takes as long to store as some hundred bytes of text.
    let keys = "256 * (SELECT count(*) FROM document_metadata WHERE object_id = d.id)";
    let besides = format!("{of_file} + coalesce(octet_length(d.metadata), 0) + {keys}");
    let columns = [text, folded, besides, format!("{file} + {extracted}")];
    let from = format!("documents d WHERE {wanted}");
    let [sizes] = sql.integers([(&columns.each_ref().map(String::as_str), &from)]).await?;
    let mut size = Size::default();
    for row in sizes.as_chunks().0 {
        let [text, folded, besides, stored] = row.map(|bytes| bytes.unsigned_abs() as usize);
        size.text += text.max(folded) + besides;
        size.total += text.max(folded) + besides + stored;
    }
    Ok(size)
}

/// A document's file, with the folded text that a search finds it by.
pub struct Original {
    file: File,
    folded: String,
    offsets: String,
    is_pending: bool,
}

/// An [`Original`] that is ready to be copied.
pub struct Prepared {
    file: File,
    searchable: Searchable,
    is_pending: bool,
}

/// One for each document that has a file.
pub async fn originals(tx: &Tx, documents: &[AuthorizedDocument]) -> Result<Vec<Option<Original>>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT f.document_id, f.searchable, f.offsets, e.document_id IS NULL
         FROM file_texts f LEFT JOIN extracted_texts e ON e.document_id = f.document_id WHERE {}",
        sql.among("f.document_id", documents.iter().map(|document| document.id))
    );
    let rows: Vec<(DocumentId, String, String, bool)> = sql.tuples(text).await?;
    let mut texts: HashMap<_, _> = rows
        .into_iter()
        .map(|(id, folded, offsets, is_pending)| (id, (folded, offsets, is_pending)))
        .collect();
    let mut original = |file: File| {
        let (folded, offsets, is_pending) =
            texts.remove(&file.document_id).unwrap_or((String::new(), String::new(), true));
        Original { file, folded, offsets, is_pending }
    };
    let files = files::of_documents(tx, documents).await?;
    Ok(files.into_iter().map(|file| file.map(&mut original)).collect())
}

impl Original {
    /// Slow, and so comes before the write lock is taken.
    pub fn prepare(self) -> Prepared {
        let Self { file, folded, offsets, is_pending } = self;
        Prepared { file, searchable: Searchable::of_folded(folded, offsets), is_pending }
    }
}

/// Gives each of `creator`'s new documents the file that another still has. Returns the new files.
pub async fn insert_files(
    tx: &Tx,
    creator: UserId,
    copies: Vec<(Permit<DocumentId, to::Read>, DocumentId, Prepared)>,
) -> Result<Vec<File>> {
    if copies.is_empty() {
        return Ok(Vec::new());
    }
    let (mut files, mut contents, mut searchables) = (Vec::new(), Vec::new(), Vec::new());
    let (mut jobs, mut with_bytes, mut with_text) = (Vec::new(), Vec::new(), Vec::new());
    for (source, document_id, Prepared { file, searchable, is_pending }) in copies {
        let (source, id) = (Some(tx.locked(source)?), FileId::generate());
        contents.push(file_content::Model { id, document_id, sha256: file.sha256.clone() });
        files.push(File { id, document_id, uploaded_at: Timestamp::now(), ..file });
        searchables.push((document_id, searchable));
        with_bytes.push((source, id));
        if is_pending {
            let (queue, leased_until) = (creator.raw(), Timestamp::from_micros(0));
            let file_id = id;
            jobs.push(Job {
                document_id,
                file_id,
                queue,
                attempts: 0,
                leased_until,
                is_paused: false,
            });
        } else {
            with_text.push((source, document_id));
        }
    }
    store::insert(tx, files.clone()).await?;
    store::insert(tx, contents).await?;
    store::insert(tx, jobs).await?;
    Searchable::insert(tx, searchables).await?;

    let mut sql = Sql::new(tx);
    let (with_bytes, with_text) = (sql.pairs("pair", &with_bytes), sql.pairs("pair", &with_text));
    sql.execute_all([
        format!(
            "INSERT INTO file_chunks (file_id, position, content)
             SELECT b, k.position, k.content
             FROM {with_bytes} CROSS JOIN files f CROSS JOIN file_contents c CROSS JOIN file_chunks k
             WHERE f.document_id = a AND c.document_id = a AND c.sha256 = f.sha256 AND k.file_id = c.id"
        ),
        format!(
            "INSERT INTO extracted_texts (document_id, status, text)
             SELECT b, e.status, e.text FROM {with_text} CROSS JOIN extracted_texts e WHERE e.document_id = a"
        ),
    ])
    .await?;
    Ok(files)
}
