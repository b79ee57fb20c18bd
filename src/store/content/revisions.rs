//! The earlier states of documents.

use std::collections::BTreeSet;
use std::time::Duration;

use sea_orm::FromQueryResult;

use super::files::File;
use super::uptime::Clock;
use super::{file_contents, texts};
use crate::base::{DocumentId, FileId, Page, Result, RevisionId, Timestamp, UserId, Window};
use crate::policy::{Permit, to};
use crate::store::query::{Listing, Sql, all_of, batch};
use crate::store::{Tx, View};
use crate::text::media_type;

/// What one step of a purge removes at most, besides one revision of any size.
const ROWS: usize = 200;
const BYTES: usize = 4 << 20;

/// The `purge_at` of what is being purged: earlier than the clock ever reads.
const AT_ONCE: i64 = -1 << 62;

#[derive(Clone, Debug, FromQueryResult)]
pub struct RevisionRow {
    pub id: RevisionId,
    pub document_id: DocumentId,
    /// The document's last version with this state.
    pub version: i64,
    pub author_id: UserId,
    pub created_at: Timestamp,
    pub replacer_id: UserId,
    pub replaced_at: Timestamp,
    pub expires_at: Timestamp,
    pub title: String,
    file_sha256: Option<String>,
    file_name: Option<String>,
    file_type: Option<String>,
    file_size: Option<i64>,
    file_uploaded_at: Option<Timestamp>,
}

impl RevisionRow {
    /// With an id under which it can become the document's file again.
    pub fn file(&self) -> Option<File> {
        Some(File {
            id: FileId::generate(),
            document_id: self.document_id,
            name: self.file_name.clone()?,
            content_type: media_type::normalize(self.file_type.as_ref()?),
            size: self.file_size?,
            sha256: self.file_sha256.clone()?,
            uploaded_at: self.file_uploaded_at?,
        })
    }
}

/// Those that are not due to be purged, newest first.
fn kept(view: &View) -> Listing<'_> {
    let mut sql = Sql::new(&view.tx);
    let clock = Clock::bind(&mut sql, view.viewer.now);
    let columns = format!("r.*, {} AS expires_at", clock.date_of("r.purge_at"));
    let filter = vec![format!("r.purge_at > {}", clock.reading)];
    Listing { filter, ..Listing::new(sql, columns, "revisions r", "r.id").newest_first() }
}

/// Whoever may see it.
pub async fn get(view: &View, id: RevisionId) -> Result<Option<RevisionRow>> {
    let mut listing = kept(view);
    listing.equal("r.id", Some(id));
    let Listing { sql, columns, from, filter, .. } = listing;
    Ok(sql.all(format!("SELECT {columns} FROM {from} WHERE {}", all_of(filter))).await?.pop())
}

pub async fn pages(
    view: &View,
    documents: &[Permit<DocumentId, to::Update>],
    window: &Window<RevisionId>,
) -> Result<Vec<Page<RevisionRow>>> {
    let ids = view.tx.all_locked(documents)?;
    kept(view).pages("r.document_id", &ids, window).await
}

#[derive(Clone, Copy, strum::Display)]
pub enum Part {
    #[strum(to_string = "description_sha256")]
    Description,
    #[strum(to_string = "text_sha256")]
    Text,
}

pub async fn load(tx: &Tx, ids: &[RevisionId], part: Part) -> Result<texts::Texts<RevisionId>> {
    let from = |sql: &mut Sql<'_>| {
        format!(
            "revisions r LEFT JOIN revision_texts old ON old.document_id = r.document_id AND old.sha256 = r.{part}
             LEFT JOIN document_texts present ON present.document_id = r.document_id AND r.{part} IS NULL
             WHERE {}",
            sql.among("r.id", ids.iter().copied())
        )
    };
    texts::load_within_budget(tx, "r.id", &["old.text", "present.text"], from).await
}

/// Makes a revision of the document as it is, which stays for `period`. Its text is not copied, nor is an empty
/// description.
pub async fn insert(
    View { tx, viewer }: &View,
    permit: Permit<DocumentId, to::Update>,
    description_sha256: &str,
    period: Duration,
) -> Result<()> {
    let mut sql = Sql::new(tx);
    let (document, description) = (sql.bind(tx.locked(permit)?), sql.bind(description_sha256));
    sql.write(format!(
        "INSERT INTO revision_texts (document_id, sha256, text)
         SELECT id, {description}, description FROM documents WHERE id = {document} AND description <> ''
         ON CONFLICT DO NOTHING"
    ))
    .await?;
    let purge_at = Clock::bind(&mut sql, viewer.now).after(&mut sql, period);
    let (id, now) = (sql.bind(RevisionId::generate()), sql.bind(viewer.now));
    let replacer = sql.bind(viewer.signed_in()?);
    sql.write(format!(
        "INSERT INTO revisions (id, document_id, version, author_id, created_at, replacer_id, replaced_at, purge_at,
             title, description_sha256, file_sha256, file_name, file_type, file_size, file_uploaded_at)
         SELECT {id}, d.id, d.version, coalesce(e.author_id, d.creator_id), coalesce(e.created_at, d.created_at),
             {replacer}, {now}, {purge_at}, d.title, {description}, f.sha256, f.name, f.content_type, f.size, f.uploaded_at
         FROM documents d LEFT JOIN last_edits e ON e.document_id = d.id LEFT JOIN files f ON f.document_id = d.id
         WHERE d.id = {document}"
    ))
    .await
}

/// Makes the viewer the author of the document's present state.
pub async fn note_edit(view: &View, permit: Permit<DocumentId, to::Update>) -> Result<()> {
    let mut sql = Sql::new(&view.tx);
    let text = format!(
        "INSERT INTO last_edits (document_id, author_id, created_at) VALUES ({}, {}, {})
         ON CONFLICT (document_id) DO UPDATE SET author_id = excluded.author_id, created_at = excluded.created_at",
        sql.bind(view.tx.locked(permit)?),
        sql.bind(view.viewer.signed_in()?),
        sql.bind(view.viewer.now),
    );
    sql.write(text).await
}

/// Before a document's text is replaced: the revisions that shared the `old` one get a copy, and those that
/// have the `new` one share that. Both are hashes.
pub async fn swap_text(
    tx: &Tx,
    permit: Permit<DocumentId, to::Update>,
    old: &str,
    new: &str,
) -> Result<()> {
    let id = tx.locked(permit)?;
    let bind = |sha256: &str| {
        let mut sql = Sql::new(tx);
        let (document, sha256) = (sql.bind(id), sql.bind(sha256));
        (sql, format!("document_id = {document}"), sha256)
    };
    let (sql, its, old) = bind(old);
    let sharing = format!("{its} AND text_sha256 IS NULL");
    sql.write(format!(
        "INSERT INTO revision_texts (document_id, sha256, text) SELECT document_id, {old}, text FROM document_texts
         WHERE {its} AND EXISTS (SELECT 1 FROM revisions WHERE {sharing}) ON CONFLICT DO NOTHING"
    ))
    .await?;
    sql.write(format!("UPDATE revisions SET text_sha256 = {old} WHERE {sharing}")).await?;

    let (sql, its, sha256) = bind(new);
    sql.write(format!(
        "UPDATE revisions SET text_sha256 = NULL WHERE {its} AND text_sha256 = {sha256}"
    ))
    .await?;
    remove_unused_text(tx, id, new).await
}

async fn remove_unused_text(tx: &Tx, document: DocumentId, sha256: &str) -> Result<()> {
    let mut sql = Sql::new(tx);
    let (its, sha256) = (format!("document_id = {}", sql.bind(document)), sql.bind(sha256));
    let is_unused = all_of([Part::Description, Part::Text].map(|part| {
        format!("NOT EXISTS (SELECT 1 FROM revisions WHERE {its} AND {part} = {sha256})")
    }));
    sql.write(format!(
        "DELETE FROM revision_texts WHERE {its} AND sha256 = {sha256} AND {is_unused}"
    ))
    .await
}

/// Makes one of a document's revisions due, or else all of them. Returns how many were not yet.
pub async fn make_due(
    view: &View,
    permit: Permit<DocumentId, to::Manage>,
    only: Option<RevisionId>,
) -> Result<u64> {
    let mut listing = kept(view);
    listing.equal("r.document_id", Some(view.tx.locked(permit)?));
    listing.equal("r.id", only);
    let which = all_of(listing.filter);
    listing
        .sql
        .execute(format!("UPDATE revisions AS r SET purge_at = {AT_ONCE} WHERE {which}"))
        .await
}

/// A document that has a revision which is due.
pub async fn next_due(tx: &Tx) -> Result<Option<DocumentId>> {
    let mut sql = Sql::new(tx);
    let now = Clock::bind(&mut sql, Timestamp::now()).reading;
    let text = format!(
        "SELECT document_id FROM revisions WHERE purge_at <= {now} ORDER BY purge_at LIMIT 1"
    );
    Ok(sql.tuples(text).await?.pop())
}

/// Removes some of a document's revisions that are due, and the content that only they had. False if none was.
pub async fn purge_some(tx: &Tx, document: DocumentId) -> Result<bool> {
    let mut sql = Sql::new(tx);
    let now = Clock::bind(&mut sql, Timestamp::now()).reading;
    let due = format!(
        "SELECT id, coalesce(file_size, 0) + coalesce((SELECT octet_length(text) FROM revision_texts t
             WHERE t.document_id = r.document_id AND t.sha256 = r.text_sha256), 0) AS size
         FROM revisions r WHERE document_id = {} AND purge_at <= {now}",
        sql.bind(document)
    );
    let remove = format!(
        "DELETE FROM revisions WHERE {} RETURNING description_sha256, text_sha256, file_sha256",
        sql.found_by("id", &batch(&due, ROWS, BYTES))
    );
    let removed: Vec<(String, Option<String>, Option<String>)> = sql.tuples(remove).await?;
    let texts = removed.iter().flat_map(|(description, text, _)| text.iter().chain([description]));
    for sha256 in BTreeSet::from_iter(texts) {
        remove_unused_text(tx, document, sha256).await?;
    }
    let files = removed.iter().filter_map(|(.., file)| file.clone()).collect();
    file_contents::remove_unused(tx, document, files).await?;
    Ok(!removed.is_empty())
}
