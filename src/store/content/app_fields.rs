//! What an application keeps on a corpus or a document: its own id for it, and metadata.

use std::collections::HashMap;

use super::metadata;
use crate::base::{DocumentId, Kind, ObjectId, Result};
use crate::policy::{Permit, to};
use crate::store::Tx;
use crate::store::objects::{self, Object};
use crate::store::query::Sql;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct AppFields {
    pub external_id: Option<String>,
    /// JSON.
    pub metadata: Option<String>,
}

/// One for each object. Lists leave it out of their rows, since few ask for it.
pub async fn load(tx: &Tx, objects: &[Object]) -> Result<Vec<AppFields>> {
    let mut sql = Sql::new(tx);
    let wanted = sql.among("id", objects.iter().map(Object::id));
    let select = |table| format!("SELECT id, external_id, metadata FROM {table} WHERE {wanted}");
    let rows = sql.tuples(["corpora", "documents"].map(select).join(" UNION ALL ")).await?;
    let app_fields = |(id, external_id, metadata)| (id, AppFields { external_id, metadata });
    let app_fields: HashMap<ObjectId, AppFields> = rows.into_iter().map(app_fields).collect();
    let found = objects.iter().map(|object| app_fields.get(&object.id()).cloned());
    Ok(found.map(Option::unwrap_or_default).collect())
}

/// Of a document, whoever can see it.
pub async fn metadata_of(tx: &Tx, id: DocumentId) -> Result<Option<String>> {
    let mut sql = Sql::new(tx);
    let text = format!("SELECT metadata FROM documents WHERE id = {}", sql.bind(id));
    Ok(sql.tuples::<Option<String>>(text).await?.pop().flatten())
}

pub async fn put(
    tx: &Tx,
    permit: Permit<ObjectId, to::Update>,
    app_fields: &AppFields,
) -> Result<()> {
    let id = tx.locked(permit)?;
    metadata::replace(tx, &[(id, app_fields.metadata.as_deref())]).await?;
    let (mut sql, table) = (Sql::new(tx), objects::table(id.kind()));
    let (external_id, metadata) =
        (sql.bind(app_fields.external_id.clone()), sql.bind(app_fields.metadata.clone()));
    let id = sql.bind(id);
    sql.run(format!(
        "UPDATE {table} SET external_id = {external_id}, metadata = {metadata} WHERE id = {id}"
    ))
    .await
}

/// The corpora or the documents that have these external ids, whoever can see them.
pub async fn named(
    tx: &Tx,
    kind: Kind,
    external_ids: Vec<String>,
) -> Result<HashMap<String, ObjectId>> {
    let mut sql = Sql::new(tx);
    let wanted = sql.among_texts("external_id", external_ids);
    let text = format!(
        "SELECT external_id, id FROM {} WHERE {wanted} AND external_id IS NOT NULL",
        objects::table(kind)
    );
    sql.collect(text).await
}
