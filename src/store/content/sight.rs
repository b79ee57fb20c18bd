//! The ids of what a viewer sees, for subscriptions. Each list is filtered before it is cut to `count`,
//! so its length says nothing of what is hidden.

use super::corpora::AuthorizedCorpus;
use crate::base::{CorpusId, DocumentId, Expiry, GranteeId, ObjectId, Result};
use crate::policy::{Reach, Viewer};
use crate::store::View;
use crate::store::query::{Sql, all_of};
use crate::store::visibility::Visibility;

/// Up to `count` corpora and as many documents, on which one of `grantees` holds a grant.
pub async fn granted_to(
    view: &View,
    grantees: &[GranteeId],
    count: usize,
) -> Result<Vec<ObjectId>> {
    if grantees.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(&view.tx);
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let theirs = sql.among("grantee_id", grantees.iter().copied());
    let is_held = format!("{theirs} AND expires_at > {}", sql.bind(view.viewer.now));
    let granted =
        |id, table| sql.found_by(id, &format!("SELECT object_id FROM {table} WHERE {is_held}"));
    let corpora = [granted("c.id", "corpus_grants"), visibility.corpora(None)];
    let documents = [granted("d.id", "document_grants"), visibility.documents_by_any_route(None)];
    both(&sql, all_of(corpora), all_of(documents), count).await
}

/// Up to `count` corpora and as many documents, which the viewer would not see with the roles that they had `before`.
pub async fn by_new_roles(view: &View, before: &Viewer, count: usize) -> Result<Vec<ObjectId>> {
    let now = &*view.viewer;
    let &Viewer { capabilities, is_superuser, .. } = before;
    let before = Viewer { capabilities, is_superuser, ..now.clone() };
    let [old, new] = [&before, now].map(|viewer| {
        [
            Reach::corpora(viewer, None),
            Reach::personal(viewer, None, None),
            Reach::above_levels(viewer),
        ]
    });
    if old.iter().zip(&new).all(|(old, new)| old.covers(new)) {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(&view.tx);
    let [was, is] = [&before, now].map(|viewer| Visibility::bind(&mut sql, viewer));
    let corpora = format!("{} AND NOT {}", is.corpora(None), was.corpora(None));
    let mut documents =
        vec![is.documents(None), format!("NOT {}", was.documents_by_any_route(None))];
    let [_, personal, levels] = &new;
    if !personal.is_everything() && old[2].covers(levels) {
        documents.push(format!("d.creator_id = {}", sql.bind(now.user())));
    }
    both(&sql, corpora, all_of(documents), count).await
}

async fn both(
    sql: &Sql<'_>,
    corpora: String,
    documents: String,
    count: usize,
) -> Result<Vec<ObjectId>> {
    sql.tuples(format!(
        "SELECT id FROM (SELECT c.id FROM corpora c WHERE {corpora} LIMIT {count}) some_corpora UNION ALL
         SELECT id FROM (SELECT d.id FROM documents d WHERE {documents} LIMIT {count}) some_documents"
    ))
    .await
}

/// Up to `count` of the documents that `owners` own, with their owners.
pub async fn owned_by(
    view: &View,
    owners: &[CorpusId],
    count: usize,
) -> Result<Vec<(CorpusId, DocumentId)>> {
    if owners.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(&view.tx);
    let is_visible = Visibility::bind(&mut sql, &view.viewer).documents(None);
    let theirs = sql.among("l.corpus_id", owners.iter().copied());
    sql.tuples(format!(
        "SELECT l.corpus_id, d.id FROM {HELD} AND {theirs} AND d.owner_corpus_id = l.corpus_id
         AND {is_visible} LIMIT {count}"
    ))
    .await
}

const HELD: &str = "corpus_documents l CROSS JOIN documents d WHERE d.id = l.document_id";

/// The newest `count` documents in a corpus.
pub async fn held_by(
    view: &View,
    corpus: &AuthorizedCorpus,
    count: usize,
) -> Result<Vec<DocumentId>> {
    let mut sql = Sql::new(&view.tx);
    let facts = [(corpus.id, corpus.facts())].into_iter();
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let is_visible = visibility.documents_in(&mut sql, "l.corpus_id", facts, None);
    let id = sql.bind(corpus.id);
    sql.tuples(format!(
        "SELECT d.id FROM {HELD} AND l.corpus_id = {id} AND {is_visible}
         ORDER BY l.document_id DESC LIMIT {count}"
    ))
    .await
}

/// When the first of the viewer's grants on `objects` ends.
pub async fn first_expiry(view: &View, objects: Vec<ObjectId>) -> Result<Expiry> {
    let mut sql = Sql::new(&view.tx);
    let theirs = sql.among("grantee_id", view.viewer.grantees.iter().copied());
    let (wanted, now) = (sql.among("object_id", objects), sql.bind(view.viewer.now));
    let firsts = ["corpus_grants", "document_grants"].map(|table| {
        format!(
            "SELECT min(expires_at) FROM {table} WHERE {wanted} AND {theirs} AND expires_at > {now}"
        )
    });
    let firsts: Vec<Option<Expiry>> = sql.tuples(firsts.join(" UNION ALL ")).await?;
    Ok(firsts.into_iter().flatten().min().unwrap_or(Expiry::NEVER))
}
