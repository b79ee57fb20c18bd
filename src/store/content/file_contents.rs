//! The bytes of files. A document's file and its revisions share those that are equal.

use crate::entity::{file_chunk, file_content};
use crate::error::Result;
use crate::id::DocumentId;
use crate::policy::{Permit, to};
use crate::store::files::File;
use crate::store::sql::Sql;
use crate::store::{self, Db};

pub const CHUNK_SIZE: usize = 1 << 20;

/// Selects the id of the content of `file`.
fn id_of(sql: &mut Sql<'_>, file: &File) -> String {
    let (document, sha256) = (sql.bind(file.document_id), sql.bind(&file.sha256));
    format!("SELECT id FROM file_contents WHERE document_id = {document} AND sha256 = {sha256}")
}

/// None past the end, and once the content has been removed.
pub async fn chunk(db: &Db, file: &File, position: i64) -> Result<Option<Vec<u8>>> {
    let mut sql = Sql::new(db);
    let (id, position) = (id_of(&mut sql, file), sql.bind(position));
    let text =
        format!("SELECT content FROM file_chunks WHERE file_id = ({id}) AND position = {position}");
    Ok(sql.tuples(text).await?.pop())
}

/// Stores the content of `file`, unless its document has that already.
pub async fn put(
    db: &Db,
    permit: Permit<DocumentId, to::Update>,
    file: &File,
    content: &[u8],
) -> Result<()> {
    let mut sql = Sql::new(db);
    let stored = id_of(&mut sql, file);
    if !sql.rows(stored).await?.is_empty() {
        return Ok(());
    }
    let (id, document_id) = (file.id, permit.id());
    store::insert(db, [file_content::Model { id, document_id, sha256: file.sha256.clone() }])
        .await?;
    for (position, piece) in (0..).zip(content.chunks(CHUNK_SIZE)) {
        let chunk = file_chunk::Model { file_id: id, position, content: piece.to_vec() };
        store::insert(db, [chunk]).await?;
    }
    Ok(())
}

/// Removes the contents with these hashes, unless the document's file or one of its revisions has them.
pub async fn remove_unused(db: &Db, document: DocumentId, hashes: Vec<String>) -> Result<()> {
    let mut sql = Sql::new(db);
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
