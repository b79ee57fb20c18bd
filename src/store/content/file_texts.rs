//! The text of each file, and the jobs that extract it.
//!
//! A process takes a job by counting an attempt and holding a lease. The file's id and that count
//! are the fencing token: once the file is replaced, or another process has the job, its writes do nothing.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::documents::AuthorizedDocument;
use super::files::File;
use super::search::{self, Index};
use super::{snippets, texts};
use crate::base::{DocumentId, Result, Timestamp};
pub use crate::store::entity::TextStatus;
pub use crate::store::entity::extraction_job::Model as Job;
use crate::store::entity::{extracted_text, file, file_text};
use crate::store::query::{Sql, among};
use crate::store::{self, Tx};
use crate::text::folding;

/// What a search finds a file by. Making it is slow, and so comes before the write lock is taken.
pub struct Searchable {
    folded: String,
    terms: String,
    offsets: String,
}

impl Searchable {
    pub fn prepare(name: &str, text: &str) -> Self {
        let (mut folded, offsets) = snippets::fold(text);
        folded.insert_str(0, &folding::lines([name]));
        folded.push('\n');
        Self::of_folded(folded, offsets)
    }

    pub(super) fn of_folded(folded: String, offsets: String) -> Self {
        Self { terms: search::terms_of(&folded), folded, offsets }
    }

    pub fn size(&self) -> usize {
        self.folded.len() + self.terms.len()
    }

    async fn store(self, tx: &Tx, document_id: DocumentId) -> Result<()> {
        delete(tx, "file_texts", document_id).await?;
        Self::insert(tx, vec![(document_id, self)]).await
    }

    pub(super) async fn insert(tx: &Tx, files: Vec<(DocumentId, Self)>) -> Result<()> {
        let split = |(document_id, Self { folded, terms, offsets })| {
            (file_text::Model { document_id, searchable: folded, offsets }, (document_id, terms))
        };
        let (rows, terms): (Vec<_>, Vec<_>) = files.into_iter().map(split).unzip();
        store::insert(tx, rows).await?;
        search::put(tx, Index::Files, &terms).await
    }
}

async fn delete(tx: &Tx, table: &str, document: DocumentId) -> Result<()> {
    let mut sql = Sql::new(tx);
    let document = sql.bind(document);
    sql.write(format!("DELETE FROM {table} WHERE document_id = {document}")).await
}

/// Records a file that has just been stored as pending, and makes its name searchable.
pub(in crate::store) async fn enqueue(tx: &Tx, file: &File) -> Result<()> {
    delete(tx, "extracted_texts", file.document_id).await?;
    let mut sql = Sql::new(tx);
    let (document, id) = (sql.bind(file.document_id), sql.bind(file.id));
    sql.write(format!(
        "INSERT INTO extraction_jobs
         SELECT id, {id}, creator_id, 0, 0, is_trashed FROM documents WHERE id = {document}
         ON CONFLICT (document_id) DO UPDATE
         SET file_id = excluded.file_id, attempts = 0, leased_until = 0"
    ))
    .await?;
    Searchable::prepare(&file.name, "").store(tx, file.document_id).await
}

/// Puts the files of these documents into a text index that is being rebuilt.
pub(in crate::store) async fn reindex(tx: &Tx, documents: Vec<DocumentId>) -> Result<()> {
    let theirs = among(tx, file::Column::DocumentId, documents);
    for file in file::Entity::find().filter(theirs).all(tx).await? {
        let id = file.document_id;
        if let Some(extracted) = extracted_text::Entity::find_by_id(id).one(tx).await? {
            Searchable::prepare(&file.name, &extracted.text).store(tx, id).await?;
        } else if let Some(earlier) = file_text::Entity::find_by_id(id).one(tx).await? {
            Searchable::of_folded(earlier.searchable, earlier.offsets).store(tx, id).await?;
        } else {
            enqueue(tx, &file).await?;
        }
    }
    Ok(())
}

/// Of those of `documents` whose file is not pending.
pub async fn statuses(
    tx: &Tx,
    documents: &[AuthorizedDocument],
) -> Result<HashMap<DocumentId, TextStatus>> {
    let mut sql = Sql::new(tx);
    let wanted = sql.among("document_id", documents.iter().map(|document| document.id));
    let query = format!("SELECT document_id, status FROM extracted_texts WHERE {wanted}");
    sql.collect(query).await
}

/// Loads none of them unless the budget has room for all.
pub async fn load(tx: &Tx, documents: &[AuthorizedDocument]) -> Result<texts::Texts> {
    texts::load_from(tx, "extracted_texts", documents).await
}

/// The oldest job that nobody holds, in the first queue after `queue` that has one.
pub async fn next_job(tx: &Tx, queue: i64) -> Result<Option<Job>> {
    let mut sql = Sql::new(tx);
    let (queue, now) = (sql.bind(queue), sql.bind(Timestamp::now()));
    let query = format!(
        "SELECT * FROM {} WHERE NOT is_paused AND queue > {queue} AND leased_until <= {now}
         ORDER BY queue, file_id LIMIT 1",
        sql.along("extraction_jobs", "extraction_jobs_by_queue")
    );
    Ok(sql.all(query).await?.pop())
}

/// None once it has been replaced or removed.
pub async fn file_of(tx: &Tx, job: &Job) -> Result<Option<File>> {
    Ok(file::Entity::find().filter(file::Column::Id.eq(job.file_id)).one(tx).await?)
}

/// A condition: the row is still `job`, and its document is not in the trash.
fn is_current(sql: &mut Sql<'_>, job: &Job) -> String {
    format!(
        "document_id = {} AND file_id = {} AND attempts = {} AND NOT is_paused",
        sql.bind(job.document_id),
        sql.bind(job.file_id),
        sql.bind(job.attempts)
    )
}

/// Sets the attempts and the lease of `job`, unless it is no longer current.
pub async fn lease(tx: &Tx, job: &Job, attempts: i64, until: Timestamp) -> Result<Option<Job>> {
    let mut sql = Sql::new(tx);
    let statement = format!(
        "UPDATE extraction_jobs SET attempts = {}, leased_until = {} WHERE {}",
        sql.bind(attempts),
        sql.bind(until),
        is_current(&mut sql, job)
    );
    let is_set = sql.execute(statement).await? == 1;
    Ok(is_set.then_some(Job { attempts, leased_until: until, ..*job }))
}

/// Stores the result of `job`. False if it is no longer current.
pub async fn finish(
    tx: &Tx,
    job: &Job,
    status: TextStatus,
    text: String,
    searchable: Searchable,
) -> Result<bool> {
    let (mut sql, document_id) = (Sql::new(tx), job.document_id);
    let statement = format!("DELETE FROM extraction_jobs WHERE {}", is_current(&mut sql, job));
    if sql.execute(statement).await? == 0 {
        return Ok(false);
    }
    store::insert(tx, [extracted_text::Model { document_id, status, text }]).await?;
    searchable.store(tx, document_id).await.map(|()| true)
}
