//! Which corpora hold which documents, and who put them there.

use std::collections::BTreeMap;

use sea_orm::sea_query::Expr;
use sea_orm::{EntityTrait, ExprTrait, QueryFilter, QueryResult};

use super::visibility::{Grants, ON_CORPUS, Visibility};
use crate::base::{CorpusId, DocumentId, Result};
use crate::policy::{Maker, Permission};
use crate::store::db::transaction::whole_size;
use crate::store::entity::corpus_document::{self, Column, Entity as Link};
use crate::store::query::{Sql, among, only_if};
use crate::store::{Tx, View};

/// Places of documents in corpora, each with its maker.
pub type Placements = BTreeMap<(CorpusId, DocumentId), Maker>;

pub(in crate::store) async fn find(tx: &Tx, matches: Expr) -> Result<Placements> {
    let links = Link::find().filter(matches).all(tx).await?;
    let placement = |link: corpus_document::Model| {
        ((link.corpus_id, link.document_id), Maker::new(link.added_by, link.lends))
    };
    Ok(links.into_iter().map(placement).collect())
}

pub async fn between(
    tx: &Tx,
    corpora: &[CorpusId],
    documents: &[DocumentId],
) -> Result<Placements> {
    if corpora.is_empty() {
        return Ok(Placements::new());
    }
    let corpora = among(tx, Column::CorpusId, corpora.iter().copied());
    let documents = among(tx, Column::DocumentId, documents.iter().copied());
    find(tx, corpora.and(documents)).await
}

/// Every corpus that holds one of `documents`, whoever can see it.
pub async fn of_documents(tx: &Tx, documents: &[DocumentId]) -> Result<Placements> {
    if documents.is_empty() {
        return Ok(Placements::new());
    }
    find(tx, among(tx, Column::DocumentId, documents.iter().copied())).await
}

/// The placements of `documents` in the corpora on which the viewer holds a grant.
/// No other gives more than they hold alone.
pub async fn granted(view: &View, documents: &[DocumentId]) -> Result<Placements> {
    let mut sql = Sql::new(&view.tx);
    let on_holder = Grants { object: "l.corpus_id", ..ON_CORPUS };
    let is_granted =
        Visibility::bind(&mut sql, &view.viewer).has_grant(on_holder, Permission::Read);
    // The CASE keeps the planner from starting at the grants, and walking whole corpora.
    let text = format!(
        "SELECT l.corpus_id, l.document_id, l.added_by, l.lends FROM corpus_documents l WHERE {} AND {}",
        sql.among("l.document_id", documents.iter().copied()),
        only_if(&is_granted, "TRUE"),
    );
    let rows = view.tx.fetch(sql.statement(text), &whole_size).await?;
    let placement = |row: &QueryResult| {
        let (corpus, document, added_by, lends) = row.try_get_many_by_index()?;
        Ok(((corpus, document), Maker::new(added_by, lends)))
    };
    rows.iter().map(placement).collect()
}
