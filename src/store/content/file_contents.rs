//! The bytes of files. A document's file and its revisions share those that are equal.

use crate::base::{DocumentId, Result};
use crate::policy::{Permit, to};
use crate::store::Tx;
use crate::store::files::File;
use crate::store::query::Sql;

pub const CHUNK_SIZE: usize = 1 << 20;

/// None past the end, and once the content has been removed.
pub async fn chunk(tx: &Tx, file: &File, position: i64) -> Result<Option<Vec<u8>>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT content FROM file_contents c JOIN file_chunks ON file_id = c.id
         WHERE c.document_id = {} AND c.sha256 = {} AND position = {}",
        sql.bind(file.document_id),
        sql.bind(&file.sha256),
        sql.bind(position),
    );
    Ok(sql.tuples(text).await?.pop())
}

/// Stores the content of `file`, unless its document has that already.
pub async fn put(
    tx: &Tx,
    permit: Permit<DocumentId, to::Update>,
    file: &File,
    content: &[u8],
) -> Result<()> {
    // Each statement checks for itself, which saves the round trip of asking first.
    let mut sql = Sql::new(tx);
    let (id, document, sha256) =
        (sql.bind(file.id), sql.bind(tx.locked(permit)?), sql.bind(&file.sha256));
    sql.write(format!(
        "INSERT INTO file_contents (id, document_id, sha256) VALUES ({id}, {document}, {sha256}) ON CONFLICT DO NOTHING"
    ))
    .await?;
    for (position, piece) in (0_i64..).zip(content.chunks(CHUNK_SIZE)) {
        let mut sql = Sql::new(tx);
        let (id, position, piece) = (sql.bind(file.id), sql.bind(position), sql.bind(piece));
        sql.write(format!(
            "INSERT INTO file_chunks (file_id, position, content)
             SELECT id, {position}, {piece} FROM file_contents WHERE id = {id}"
        ))
        .await?;
    }
    Ok(())
}

/// Removes the contents with these hashes, unless the document's file or one of its revisions has them.
pub async fn remove_unused(tx: &Tx, document: DocumentId, hashes: Vec<String>) -> Result<()> {
    let mut sql = Sql::new(tx);
    let (document, named) = (sql.bind(document), sql.among_texts("sha256", hashes));
    let is_not_in = |table, column| {
        format!(
            "NOT EXISTS (SELECT 1 FROM {table} holder WHERE holder.document_id = {document}
                         AND holder.{column} = file_contents.sha256)"
        )
    };
    sql.write(format!(
        "DELETE FROM file_contents WHERE document_id = {document} AND {named} AND {} AND {}",
        is_not_in("files", "sha256"),
        is_not_in("revisions", "file_sha256"),
    ))
    .await
}
