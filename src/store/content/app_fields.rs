//! What an application keeps on a corpus or a document: its own id for it, and metadata.

use std::collections::HashMap;

use crate::base::{Kind, ObjectId, Result};
use crate::policy::{Permit, to};
use crate::store::Db;
use crate::store::objects::{self, Object};
use crate::store::query::sql::Sql;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annex {
    pub external_id: Option<String>,
    /// JSON.
    pub metadata: Option<String>,
}

/// One for each object. Lists leave it out of their rows, since few ask for it.
pub async fn load(db: &Db, objects: &[Object]) -> Result<Vec<Annex>> {
    let mut sql = Sql::new(db);
    let wanted = sql.among("id", objects.iter().map(Object::id));
    let select = |table| format!("SELECT id, external_id, metadata FROM {table} WHERE {wanted}");
    let rows = sql.tuples(["corpora", "documents"].map(select).join(" UNION ALL ")).await?;
    let annex = |(id, external_id, metadata)| (id, Annex { external_id, metadata });
    let annexes: HashMap<ObjectId, Annex> = rows.into_iter().map(annex).collect();
    Ok(objects
        .iter()
        .map(|object| annexes.get(&object.id()).cloned().unwrap_or_default())
        .collect())
}

pub async fn put(db: &Db, permit: Permit<ObjectId, to::Update>, annex: &Annex) -> Result<()> {
    let id = permit.id();
    let (mut sql, table) = (Sql::new(db), objects::table(id.kind()));
    let (external_id, metadata) =
        (sql.bind(annex.external_id.clone()), sql.bind(annex.metadata.clone()));
    let id = sql.bind(id);
    sql.execute(format!(
        "UPDATE {table} SET external_id = {external_id}, metadata = {metadata} WHERE id = {id}"
    ))
    .await
    .map(drop)
}

/// The corpora or the documents that have these external ids, whoever can see them.
pub async fn named(
    db: &Db,
    kind: Kind,
    external_ids: Vec<String>,
) -> Result<HashMap<String, ObjectId>> {
    let mut sql = Sql::new(db);
    let wanted = sql.among_texts("external_id", external_ids);
    let text = format!(
        "SELECT external_id, id FROM {} WHERE {wanted} AND external_id IS NOT NULL",
        objects::table(kind)
    );
    Ok(sql.tuples(text).await?.into_iter().collect())
}
