//! Putting documents into corpora, and taking them out.

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QuerySelect};

use crate::base::{CorpusId, DocumentId, Page, Result, UserId, Window};
use crate::policy::{Permit, to};
use crate::store::entity::corpus_document::{self, Column, Entity as Link};
use crate::store::query::{First, Listing, Sql, among, any_of, only_if};
use crate::store::visibility::Visibility;
use crate::store::{self, Tx, View};

/// The corpora that hold each document, whoever can see them.
/// A search finds only corpora that the viewer can see,
/// or it would spell out the titles of the others.
pub async fn pages(
    view: &View,
    documents: &[DocumentId],
    phrase: Option<&str>,
    window: &Window<CorpusId>,
) -> Result<Vec<Page<CorpusId>>> {
    let mut listing =
        Listing::new(Sql::new(&view.tx), "l.corpus_id", "corpus_documents l", "l.corpus_id");
    if let Some(phrase) = phrase {
        let visible = Visibility::bind(&mut listing.sql, &view.viewer).corpora(None);
        let matches = only_if(&visible, &listing.sql.contains("c.searchable", phrase));
        listing.filter.push(format!(
            "EXISTS (SELECT 1 FROM corpora c WHERE c.id = l.corpus_id AND {matches})"
        ));
    }
    let pages = listing.pages("l.document_id", documents, window).await?;
    pages.into_iter().map(|page| page.try_map(|First(id)| Ok(id))).collect()
}

/// How many documents a corpus holds, whoever can see them.
pub async fn count(tx: &Tx, corpus: CorpusId) -> Result<i64> {
    let links = Link::find().filter(Column::CorpusId.eq(corpus));
    let count = links.select_only().expr(Column::DocumentId.count());
    Ok(count.into_tuple().one(tx).await?.unwrap_or_default())
}

pub async fn insert(
    tx: &Tx,
    corpus: Permit<CorpusId, to::Create>,
    documents: &[Permit<DocumentId, to::Lend>],
    by: UserId,
) -> Result<()> {
    insert_ids(tx, corpus, tx.all_locked(documents)?, by).await
}

pub(super) async fn insert_ids(
    tx: &Tx,
    corpus: Permit<CorpusId, to::Create>,
    documents: impl IntoIterator<Item = DocumentId>,
    by: UserId,
) -> Result<()> {
    let corpus_id = tx.locked(corpus)?;
    let link = |document_id| corpus_document::Model {
        corpus_id,
        document_id,
        added_by: Some(by),
        lends: true,
    };
    store::insert(tx, documents.into_iter().map(link).collect::<Vec<_>>()).await
}

/// Makes `maker` the one who put `documents` into a corpus that holds them already.
pub async fn renew(
    tx: &Tx,
    corpus: Permit<CorpusId, to::Create>,
    documents: &[Permit<DocumentId, to::Lend>],
    maker: UserId,
) -> Result<()> {
    if documents.is_empty() {
        return Ok(());
    }
    let documents = among(tx, Column::DocumentId, tx.all_locked(documents)?);
    Link::update_many()
        .col_expr(Column::AddedBy, maker.into())
        .col_expr(Column::Lends, true.into())
        .filter(Column::CorpusId.eq(tx.locked(corpus)?).and(documents))
        .exec(tx)
        .await?;
    Ok(())
}

/// Makes `to` the maker of up to `count` placements of personal documents that `from` made, those in the
/// trash last. Returns them with the titles of their documents.
///
/// It leaves those in a corpus that `from` stays in through a group, which would then lend them the document. It
/// also leaves those that `to` would lose: where `to` is a member already, and `from` has no grant to pass on.
pub async fn hand_over(
    View { tx, viewer }: &View,
    from: UserId,
    to: UserId,
    count: usize,
) -> Result<Vec<(CorpusId, DocumentId, String)>> {
    let mut sql = Sql::new(tx);
    let (from, to) = (sql.bind(from), sql.bind(to));
    let now = sql.bind(viewer.now);
    let has_grant = |table: &str, object: &str, grantees: &str| {
        any_of([table, "trashed_grants"].map(|table| {
            format!(
                "EXISTS (SELECT 1 FROM {table} g WHERE g.object_id = {object} AND g.grantee_id IN ({grantees})
                         AND g.expires_at > {now})"
            )
        }))
    };
    let is_passed_on = has_grant("document_grants", "d.id", &from.to_string());
    let groups = |user| format!("SELECT group_id FROM memberships WHERE user_id = {user}");
    let stays = has_grant("corpus_grants", "l.corpus_id", &groups(from));
    let is_member =
        has_grant("corpus_grants", "l.corpus_id", &format!("SELECT {to} UNION ALL {}", groups(to)));
    let mut moved = Vec::new();
    for table in ["corpus_documents", "trashed_links"] {
        let text = format!(
            "UPDATE {table} SET added_by = {to} WHERE (corpus_id, document_id) IN (
                 SELECT l.corpus_id, l.document_id FROM {table} l JOIN documents d ON d.id = l.document_id
                 WHERE l.added_by = {from} AND d.owner_corpus_id IS NULL AND NOT EXISTS (
                     SELECT 1 FROM trash WHERE object_id = d.id AND trash.owner_corpus_id IS NOT NULL)
                 AND NOT {stays} AND ({is_passed_on} OR NOT {is_member})
                 LIMIT {})
             RETURNING corpus_id, document_id, (SELECT title FROM documents WHERE id = document_id)",
            count - moved.len()
        );
        moved.extend(sql.tuples::<(CorpusId, DocumentId, String)>(text).await?);
    }
    Ok(moved)
}

/// The right to take a document out of a corpus.
pub enum Removal {
    /// Held in that corpus.
    Remove(Permit<DocumentId, to::Remove>),
    /// Held on the document alone.
    Withdraw(Permit<DocumentId, to::Manage>),
}

pub async fn delete(tx: &Tx, corpus: CorpusId, removals: &[Removal]) -> Result<()> {
    let locked = |removal: &Removal| match *removal {
        Removal::Remove(permit) => tx.locked(permit),
        Removal::Withdraw(permit) => tx.locked(permit),
    };
    let documents = removals.iter().map(locked).collect::<Result<Vec<_>>>()?;
    let matches = Column::CorpusId.eq(corpus).and(among(tx, Column::DocumentId, documents));
    Link::delete_many().filter(matches).exec(tx).await?;
    Ok(())
}

/// Takes a document out of each of `corpora`.
pub async fn withdraw(
    tx: &Tx,
    document: Permit<DocumentId, to::Manage>,
    corpora: &[CorpusId],
) -> Result<()> {
    let corpora = among(tx, Column::CorpusId, corpora.iter().copied());
    let matches = Column::DocumentId.eq(tx.locked(document)?).and(corpora);
    Link::delete_many().filter(matches).exec(tx).await?;
    Ok(())
}
