//! Which corpus owns a document.

use std::collections::{BTreeMap, HashMap};

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QuerySelect};

use crate::base::{CorpusId, DocumentId, LabelId, ObjectId, Result};
use crate::policy::{Permit, to};
use crate::store::entity::{corpus_document, document, trashed_link};
use crate::store::labels::{self, Label};
use crate::store::query::{Sql, among};
use crate::store::{self, Tx};
use crate::text;

/// How many documents a corpus owns, whoever can see them.
pub async fn count(tx: &Tx, corpus: CorpusId) -> Result<i64> {
    let owned = document::Entity::find().filter(document::Column::OwnerCorpusId.eq(corpus));
    let count = owned.select_only().expr(document::Column::Id.count());
    Ok(count.into_tuple().one(tx).await?.unwrap_or_default())
}

/// The next `count` personal documents in a corpus after `after`, whoever can see them.
pub async fn personal_in(
    tx: &Tx,
    corpus: CorpusId,
    after: Option<DocumentId>,
    count: usize,
) -> Result<Vec<DocumentId>> {
    let mut sql = Sql::new(tx);
    let (corpus, after) = (sql.bind(corpus), sql.bind(after));
    sql.tuples(format!(
        "SELECT d.id FROM corpus_documents l JOIN documents d ON d.id = l.document_id
         WHERE l.corpus_id = {corpus} AND l.document_id > coalesce({after}, 0) AND d.owner_corpus_id IS NULL
         ORDER BY l.document_id LIMIT {count}"
    ))
    .await
}

/// Makes private the documents that `owners` own. Returns those that were public, with their titles: the live
/// ones, and those in the trash.
pub async fn unpublish(
    tx: &Tx,
    owners: &[Permit<CorpusId, to::Publish>],
) -> Result<[Vec<(ObjectId, String)>; 2]> {
    if owners.is_empty() {
        return Ok(Default::default());
    }
    let mut sql = Sql::new(tx);
    let owned = sql.among("owner_corpus_id", tx.all_locked(owners)?);
    let update =
        |table| format!("UPDATE {table} SET is_public = FALSE WHERE {owned} AND is_public");
    let title = "(SELECT title FROM documents WHERE id = object_id)";
    Ok([
        sql.tuples(format!("{} RETURNING id, title", update("documents"))).await?,
        sql.tuples(format!("{} RETURNING object_id, {title}", update("trash"))).await?,
    ])
}

/// Makes `owner`, which must hold them already, the owner of the documents and the only corpus that
/// they are in.
pub async fn set(
    tx: &Tx,
    owner: CorpusId,
    documents: &[Permit<DocumentId, to::Lend>],
) -> Result<()> {
    use corpus_document::Column::{CorpusId, DocumentId};
    let ids = tx.all_locked(documents)?;
    if ids.is_empty() {
        return Ok(());
    }
    bring_remarks(tx, owner, &ids).await?;
    let elsewhere = among(tx, DocumentId, ids.clone()).and(CorpusId.ne(owner));
    corpus_document::Entity::delete_many().filter(elsewhere).exec(tx).await?;
    let in_trash = among(tx, trashed_link::Column::DocumentId, ids.clone());
    trashed_link::Entity::delete_many().filter(in_trash).exec(tx).await?;
    document::Entity::update_many()
        .col_expr(document::Column::OwnerCorpusId, owner.into())
        .filter(among(tx, document::Column::Id, ids))
        .exec(tx)
        .await?;
    Ok(())
}

/// Moves what was remarked on `documents` in their present owners to `to`.
async fn bring_remarks(tx: &Tx, to: CorpusId, documents: &[DocumentId]) -> Result<()> {
    let in_owner = |sql: &mut Sql<'_>| {
        let chosen = sql.among("id", documents.iter().copied());
        format!(
            "(corpus_id, document_id) IN (SELECT owner_corpus_id, id FROM documents WHERE {chosen})"
        )
    };
    let mut sql = Sql::new(tx);
    let text = format!("SELECT DISTINCT label_id FROM annotations WHERE {}", in_owner(&mut sql));
    let counterparts = counterparts(tx, &sql.tuples(text).await?, to).await?;

    let mut sql = Sql::new(tx);
    let (corpus, labels) = (sql.bind(to), sql.pairs("label", &counterparts));
    let text = format!(
        "UPDATE annotations SET corpus_id = {corpus}, label_id = (SELECT b FROM {labels} WHERE a = label_id)
         WHERE {}",
        in_owner(&mut sql)
    );
    sql.execute(text).await?;

    let mut sql = Sql::new(tx);
    let text =
        format!("UPDATE comments SET corpus_id = {} WHERE {}", sql.bind(to), in_owner(&mut sql));
    sql.run(text).await
}

/// For each label, that of the same name in `corpus`, or else a retired copy, which leaves the
/// corpus's label set as it is. Later moves find that copy. Names are compared as in a label set.
async fn counterparts(
    tx: &Tx,
    ids: &[LabelId],
    corpus_id: CorpusId,
) -> Result<Vec<(Option<LabelId>, LabelId)>> {
    let (mut pairs, mut copies, mut by_name) = (Vec::new(), Vec::new(), HashMap::new());
    if ids.is_empty() {
        return Ok(pairs);
    }
    for label in labels::with_retired(tx, corpus_id).await? {
        by_name.entry(text::fold(&label.name)).or_insert(label.id);
    }
    for (old, label) in BTreeMap::from_iter(labels::find(tx, ids).await?) {
        let id = by_name.entry(text::fold(&label.name)).or_insert_with(|| {
            let id = LabelId::generate();
            copies.push(Label { id, corpus_id, is_retired: true, ..label });
            id
        });
        pairs.push((Some(old), *id));
    }
    store::insert(tx, copies).await?;
    Ok(pairs)
}
