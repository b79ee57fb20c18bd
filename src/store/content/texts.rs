//! The texts of documents. Making one ready for search is slow and needs no database, so it is a
//! step of its own, to be taken before the write lock is taken.

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;
use sea_orm::TryGetable;

use super::documents::AuthorizedDocument;
use super::search::{self, Index};
use super::{metadata, snippets};
use crate::base::{DocumentId, Id, Result, Timestamp};
use crate::store::entity::document_text;
use crate::store::query::Sql;
use crate::store::{self, Tx};
use crate::text::{self, folding};

/// How many characters of a path are searched.
const PATH_LENGTH: usize = 4_096;

pub type Texts<K = DocumentId> = HashMap<K, Arc<String>>;

/// A title and a description.
pub struct Heading {
    pub title: String,
    pub description: String,
    /// A line for each. The searchable form of a document is this, and then its folded text.
    pub(in crate::store) folded: String,
    pub(in crate::store) terms: String,
}

pub struct Text {
    pub original: String,
    pub(in crate::store) folded: String,
    pub(in crate::store) terms: String,
    pub(in crate::store) offsets: String,
}

impl Heading {
    pub fn prepare(title: String, description: String) -> Self {
        let folded = folding::lines([title.as_str(), &description]);
        Self { title, description, terms: search::terms_of(&folded), folded }
    }

    /// Has a document found by the path in its `metadata` too. That follows the description after a tab, which no
    /// phrase has.
    pub(in crate::store) fn with_path(mut self, metadata: Option<&str>) -> Self {
        if let Some(path) = metadata::path(metadata) {
            let path = folding::fold(text::foldable_start(&path, PATH_LENGTH));
            self.folded.insert_str(self.folded.len() - 1, &format!("\t{path}"));
            self.terms = [self.terms, search::terms_of(&path)].join(" ").trim().to_owned();
        }
        self
    }
}

impl Text {
    pub fn prepare(original: String) -> Self {
        let (folded, offsets) = snippets::fold(&original);
        Self { original, terms: search::terms_of(&folded), folded, offsets }
    }

    pub(in crate::store) fn into_row(
        mut self,
        document_id: DocumentId,
        heading: &Heading,
    ) -> document_text::Model {
        self.folded.insert_str(0, &heading.folded);
        let Self { original: text, folded: searchable, offsets, .. } = self;
        document_text::Model { document_id, searchable, text, offsets }
    }
}

pub async fn load(tx: &Tx, documents: &[AuthorizedDocument]) -> Result<Texts> {
    load_from(tx, "document_texts", documents).await
}

pub(super) async fn load_from(
    tx: &Tx,
    table: &str,
    documents: &[AuthorizedDocument],
) -> Result<Texts> {
    let from = |sql: &mut Sql<'_>| {
        let wanted = sql.among("document_id", documents.iter().map(|document| document.id));
        format!("{table} WHERE {wanted}")
    };
    load_within_budget(tx, "document_id", &["text"], from).await
}

/// For each `key` in `from`, the first of `columns` that is not NULL. Loads none of them unless the budget
/// has room for all.
pub(super) async fn load_within_budget<K: Id + TryGetable>(
    tx: &Tx,
    key: &str,
    columns: &[&str],
    from: impl Fn(&mut Sql<'_>) -> String,
) -> Result<Texts<K>> {
    let sizes = columns.iter().map(|column| format!("octet_length({column})")).join(", ");
    let columns = columns.join(", ");
    loop {
        let mut sql = Sql::new(tx);
        let from = from(&mut sql);
        let room = tx.budget().and_then(|budget| budget.room_to_load().try_into().ok());
        let room = sql.bind(room.unwrap_or(i64::MAX));
        // Both engines know the length of a text without reading it.
        let text = format!(
            "SELECT total, {key}, CASE WHEN total <= {room} THEN coalesce({columns}, '') END
             FROM (SELECT sum(coalesce({sizes}, 0)) AS total FROM {from}) sizes CROSS JOIN {from}"
        );
        let rows: Vec<(i64, K, Option<String>)> = sql.tuples(text).await?;
        match (rows.first(), tx.budget()) {
            (Some(&(total, _, None)), Some(budget)) => {
                budget.expect(total.try_into().unwrap_or(usize::MAX))?
            }
            _ => {
                let texts =
                    rows.into_iter().filter_map(|(_, id, text)| Some((id, Arc::new(text?))));
                return Ok(texts.collect());
            }
        }
    }
}

pub(super) async fn insert(tx: &Tx, documents: Vec<(DocumentId, Heading, Text)>) -> Result<()> {
    let (mut rows, mut terms) = (Vec::new(), Vec::new());
    for (id, heading, mut text) in documents {
        terms.push((id, [heading.terms.as_str(), &std::mem::take(&mut text.terms)].join(" ")));
        rows.push(text.into_row(id, &heading));
    }
    store::insert(tx, rows).await?;
    search::put(tx, Index::Texts, &terms).await
}

pub(super) async fn update(
    tx: &Tx,
    id: DocumentId,
    heading: Heading,
    text: Option<Text>,
) -> Result<()> {
    if let Some(mut text) = text {
        begin_edition(tx, id).await?;
        search::put(tx, Index::Texts, &[(id, std::mem::take(&mut text.terms))]).await?;
        store::update(tx, text.into_row(id, &heading)).await?;
    } else {
        let mut sql = Sql::new(tx);
        let (id, folded, newline) = (sql.bind(id), sql.bind(&heading.folded), sql.bind("\n"));
        let after_line =
            |text: &str| format!("substr({text}, {} + 1)", sql.position(text, newline));
        let text = after_line(&after_line("searchable"));
        sql.write(format!(
            "UPDATE document_texts SET searchable = {folded} || {text} WHERE document_id = {id}"
        ))
        .await?;
    }
    search::put(tx, Index::Headings, &[(id, heading.terms)]).await
}

/// Notes that the text or the file has changed.
pub(super) async fn begin_edition(tx: &Tx, id: DocumentId) -> Result<()> {
    let mut sql = Sql::new(tx);
    let (id, now) = (sql.bind(id), sql.bind(Timestamp::now()));
    sql.write(format!(
        "UPDATE documents SET edition = edition + 1, updated_at = {now} WHERE id = {id}"
    ))
    .await
}

/// For each document, a number that grows whenever its text or its file changes.
pub async fn editions(tx: &Tx, ids: &[DocumentId]) -> Result<HashMap<DocumentId, i64>> {
    let mut sql = Sql::new(tx);
    let wanted = sql.among("id", ids.iter().copied());
    sql.collect(format!("SELECT id, edition FROM documents WHERE {wanted}")).await
}
