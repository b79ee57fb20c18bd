//! The label sets of corpora.

use std::collections::HashMap;

pub use crate::entity::label::Model as Label;
use crate::error::Result;
use crate::id::{CorpusId, LabelId};
use crate::policy::{Permit, to};
use crate::store::sql::Sql;
use crate::store::{self, Db};

/// Retired ones too.
pub async fn find(db: &Db<'_>, ids: &[LabelId]) -> Result<HashMap<LabelId, Label>> {
    let mut sql = Sql::new(db);
    let wanted = sql.among("id", ids.iter().copied());
    let labels: Vec<Label> = sql.all(format!("SELECT * FROM labels WHERE {wanted}")).await?;
    Ok(labels.into_iter().map(|label| (label.id, label)).collect())
}

/// The label set of each corpus, oldest first.
pub async fn sets(db: &Db<'_>, corpora: &[CorpusId]) -> Result<Vec<Vec<Label>>> {
    let mut sql = Sql::new(db);
    let wanted = sql.among("corpus_id", corpora.iter().copied());
    let mut sets: HashMap<CorpusId, Vec<Label>> = HashMap::new();
    for label in sql
        .all::<Label>(format!("SELECT * FROM labels WHERE {wanted} AND NOT is_retired ORDER BY id"))
        .await?
    {
        sets.entry(label.corpus_id).or_default().push(label);
    }
    Ok(corpora.iter().map(|corpus| sets.get(corpus).cloned().unwrap_or_default()).collect())
}

pub async fn insert(
    db: &Db<'_>,
    permit: Permit<CorpusId, to::Update>,
    label: &Label,
) -> Result<()> {
    store::insert(db, [Label { corpus_id: permit.id(), ..label.clone() }]).await
}

pub async fn update(
    db: &Db<'_>,
    permit: Permit<CorpusId, to::Update>,
    label: &Label,
) -> Result<()> {
    store::update(db, Label { corpus_id: permit.id(), ..label.clone() }).await
}
