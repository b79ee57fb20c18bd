//! The label sets of corpora.

use std::collections::HashMap;

use itertools::Itertools;
use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder};

use crate::base::{CorpusId, LabelId, Result};
use crate::policy::{Permit, to};
use crate::store::entity::label;
pub use crate::store::entity::label::Model as Label;
use crate::store::query::among;
use crate::store::{self, Tx};

/// Retired ones too.
pub async fn find(tx: &Tx, ids: &[LabelId]) -> Result<HashMap<LabelId, Label>> {
    let wanted = among(tx, label::Column::Id, ids.iter().copied());
    let labels = label::Entity::find().filter(wanted).all(tx).await?;
    Ok(labels.into_iter().map(|label| (label.id, label)).collect())
}

/// The label set of each corpus, oldest first.
pub async fn sets(tx: &Tx, corpora: &[CorpusId]) -> Result<Vec<Vec<Label>>> {
    use label::Column;
    let matches =
        among(tx, Column::CorpusId, corpora.iter().copied()).and(Column::IsRetired.eq(false));
    let labels = label::Entity::find().filter(matches).order_by_asc(Column::Id).all(tx).await?;
    let sets = labels.into_iter().into_group_map_by(|label| label.corpus_id);
    Ok(corpora.iter().map(|corpus| sets.get(corpus).cloned().unwrap_or_default()).collect())
}

/// The label set of a corpus, and then its retired labels, each oldest first.
pub(super) async fn with_retired(tx: &Tx, corpus: CorpusId) -> Result<Vec<Label>> {
    use label::Column;
    let labels = label::Entity::find().filter(Column::CorpusId.eq(corpus));
    Ok(labels.order_by_asc(Column::IsRetired).order_by_asc(Column::Id).all(tx).await?)
}

pub async fn insert(tx: &Tx, permit: Permit<CorpusId, to::Update>, label: &Label) -> Result<()> {
    store::insert(tx, [Label { corpus_id: tx.locked(permit)?, ..label.clone() }]).await
}

pub async fn update(tx: &Tx, permit: Permit<CorpusId, to::Update>, label: &Label) -> Result<()> {
    let corpus_id = tx.locked_through(Some(label.id), permit)?;
    store::update(tx, Label { corpus_id, ..label.clone() }).await
}
