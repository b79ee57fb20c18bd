//! Which documents are in which corpora.

use std::collections::HashSet;

use sea_orm::FromQueryResult;

use crate::entity::corpus_document;
use crate::error::Result;
use crate::id::{CorpusId, DocumentId};
use crate::page::{Page, Window};
use crate::policy::{Permit, to};
use crate::store::listing::Listing;
use crate::store::sql::Sql;
use crate::store::visibility::Visibility;
use crate::store::{self, Db, View};

pub async fn between(
    db: &Db<'_>,
    corpora: &[CorpusId],
    documents: &[DocumentId],
) -> Result<HashSet<(CorpusId, DocumentId)>> {
    if corpora.is_empty() {
        return Ok(HashSet::new());
    }
    let mut sql = Sql::new(db);
    let corpora = sql.among("corpus_id", corpora.iter().copied());
    let documents = sql.among("document_id", documents.iter().copied());
    let text = format!(
        "SELECT corpus_id, document_id FROM corpus_documents WHERE {corpora} AND {documents}"
    );
    Ok(sql.tuples(text).await?.into_iter().collect())
}

/// Every corpus that holds one of `documents`, whoever can see it.
pub async fn of_documents(
    db: &Db<'_>,
    documents: &[DocumentId],
) -> Result<Vec<(CorpusId, DocumentId)>> {
    if documents.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(db);
    let documents = sql.among("document_id", documents.iter().copied());
    sql.tuples(format!(
        "SELECT corpus_id, document_id FROM corpus_documents WHERE {documents} ORDER BY 1"
    ))
    .await
}

#[derive(Clone, FromQueryResult)]
struct Holder {
    corpus_id: CorpusId,
}

/// The same, as one page for each document. A search finds only corpora that the viewer can see,
/// or it would spell out the titles of the others.
pub async fn pages(
    view: &View<'_>,
    documents: &[DocumentId],
    phrase: Option<&str>,
    window: &Window<CorpusId>,
) -> Result<Vec<Page<CorpusId>>> {
    let mut listing =
        Listing::new(Sql::new(&view.db), "l.corpus_id", "corpus_documents l", "l.corpus_id");
    if let Some(phrase) = phrase {
        let visible = Visibility::bind(&mut listing.sql, &view.viewer).corpora(None);
        let matches = listing.sql.contains("c.searchable", phrase);
        listing.filter.push(format!(
            "EXISTS (SELECT 1 FROM corpora c WHERE c.id = l.corpus_id AND {visible} AND {matches})"
        ));
    }
    let pages = listing.pages("l.document_id", documents, window).await?;
    pages.into_iter().map(|page| page.try_map(|row: Holder| Ok(row.corpus_id))).collect()
}

/// Every document in a corpus, whoever can see it.
pub async fn in_corpus(db: &Db<'_>, corpus: CorpusId) -> Result<Vec<DocumentId>> {
    let mut sql = Sql::new(db);
    let corpus = sql.bind(corpus);
    sql.tuples(format!(
        "SELECT document_id FROM corpus_documents WHERE corpus_id = {corpus} ORDER BY 1"
    ))
    .await
}

/// How many those are.
pub async fn count(db: &Db<'_>, corpus: CorpusId) -> Result<i64> {
    let mut sql = Sql::new(db);
    let text =
        format!("SELECT count(*) FROM corpus_documents WHERE corpus_id = {}", sql.bind(corpus));
    Ok(sql.tuples(text).await?.pop().unwrap_or_default())
}

pub async fn insert(
    db: &Db<'_>,
    corpus: Permit<CorpusId, to::Create>,
    documents: &[Permit<DocumentId, to::Lend>],
) -> Result<()> {
    let link = |document: &Permit<_, _>| corpus_document::Model {
        corpus_id: corpus.id(),
        document_id: document.id(),
    };
    store::insert(db, documents.iter().map(link).collect::<Vec<_>>()).await
}

pub async fn delete(db: &Db<'_>, corpus: CorpusId, documents: &[DocumentId]) -> Result<()> {
    let mut sql = Sql::new(db);
    let (corpus, documents) =
        (sql.bind(corpus), sql.among("document_id", documents.iter().copied()));
    sql.execute(format!("DELETE FROM corpus_documents WHERE corpus_id = {corpus} AND {documents}"))
        .await?;
    Ok(())
}
