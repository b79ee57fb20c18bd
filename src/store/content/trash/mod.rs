//! The trash. What is in it has lost its grants, its links, its owner, its public flag and its names
//! to the trash's own tables, so that only a role could still lead to it, and `is_trashed` stops that.

mod access;
mod indexing;
mod moving;
mod purging;

use std::collections::HashMap;
use std::sync::Arc;

use sea_orm::FromQueryResult;

pub use self::access::*;
pub use self::indexing::*;
pub use self::moving::*;
pub use self::purging::*;
use super::uptime::Clock;
use crate::base::{
    CorpusId, Error, Mark, ObjectId, Page, Place, Result, Timestamp, UserId, Window,
};
use crate::policy::{Authorized, Decision, Facts, Permission, Protected, Viewer, decide};
use crate::store::View;
use crate::store::facts::FactSet;
use crate::store::grants::text_of;
use crate::store::query::scan::Scan;
use crate::store::query::{Listing, Sql, any_of, only_if};
use crate::store::visibility::{
    ON_CORPUS, ON_DOCUMENT, TRASHED_CORPORA, TRASHED_DOCUMENTS, Visibility,
};

/// A condition: `t` was itself deleted, and is neither due nor being purged.
fn is_restorable(clock: &Clock) -> String {
    format!("t.root_id = t.object_id AND NOT t.is_purged AND t.purge_at > {}", clock.reading)
}

pub type AuthorizedTrash = Arc<Authorized<Trashed>>;

#[derive(Clone, Debug, FromQueryResult)]
pub struct TrashRow {
    pub id: ObjectId,
    pub title: String,
    pub deleted_at: Timestamp,
    pub deleter_id: UserId,
    pub expires_at: Timestamp,
    pub owner_corpus_id: Option<CorpusId>,
}

/// Something in the trash, with the facts that would decide on it outside.
#[derive(Clone, Debug)]
pub struct Trashed {
    pub row: TrashRow,
    pub facts: Facts,
}

impl Trashed {
    pub fn place(&self) -> Place {
        Place { id: self.row.id, mark: Some(Mark::UpdatedAt(self.row.deleted_at)) }
    }
}

impl Protected for Trashed {
    type Id = ObjectId;

    fn id(&self) -> ObjectId {
        self.row.id
    }

    fn decide(&self, viewer: &Viewer) -> Decision {
        decide(viewer, &self.facts)
    }
}

/// Those of `ids` that can be restored and on which the viewer would hold CAN_REMOVE, in their order.
pub async fn find(view: &View, ids: &[ObjectId]) -> Result<Vec<AuthorizedTrash>> {
    let mut sql = Sql::new(&view.tx);
    let wanted = sql.among("t.object_id", ids.iter().copied());
    let clock = Clock::bind(&mut sql, view.viewer.now);
    let (is_restorable, expires_at) = (is_restorable(&clock), clock.date_of("t.purge_at"));
    // IS TRUE keeps PostgreSQL from walking the index of all that can be restored.
    let rows: Vec<TrashRow> = sql
        .all(format!(
            "SELECT t.object_id AS id, coalesce(c.title, d.title) AS title, t.deleted_at, t.deleter_id,
                    t.owner_corpus_id, {expires_at} AS expires_at
             FROM trash t LEFT JOIN corpora c ON c.id = t.object_id LEFT JOIN documents d ON d.id = t.object_id
             WHERE {wanted} AND ({is_restorable}) IS TRUE
             AND NOT EXISTS (SELECT 1 FROM trash owner WHERE owner.object_id = t.owner_corpus_id LIMIT 1 OFFSET 0)"
        ))
        .await?;
    let known = FactSet::in_trash(view, &Vec::from_iter(rows.iter().map(|row| row.id))).await?;
    let mut rows: HashMap<_, _> = rows.into_iter().map(|row| (row.id, row)).collect();
    let mut found = Vec::new();
    for row in ids.iter().filter_map(|id| rows.remove(id)) {
        let facts = known.get(&view.viewer, row.id, None)?;
        let trashed =
            facts.and_then(|facts| Authorized::check(&view.viewer, Trashed { row, facts }));
        found.extend(trashed.filter(|trashed| trashed.allows(Permission::Remove)).map(Arc::new));
    }
    Ok(found)
}

/// All that [`find`] would give, last deleted first.
pub async fn list(
    view: &View,
    phrase: Option<&str>,
    window: &Window<Place>,
) -> Result<Page<AuthorizedTrash>> {
    let (mut sql, wanted) = (Sql::new(&view.tx), Some(Permission::Remove));
    let corpora = Visibility::bind(&mut sql, &view.viewer).in_trash(ON_CORPUS).corpora(wanted);
    let documents =
        Visibility::bind(&mut sql, &view.viewer).in_trash(ON_DOCUMENT).documents(wanted);
    let removable = any_of([
        format!(
            "coalesce((SELECT {corpora} FROM {TRASHED_CORPORA} WHERE c.id = t.object_id), FALSE)"
        ),
        format!(
            "coalesce((SELECT {documents} FROM {TRASHED_DOCUMENTS} WHERE d.id = t.object_id), FALSE)"
        ),
    ]);
    let found = phrase.map(|phrase| sql.contains(&text_of("t.object_id"), phrase));
    let is_restorable = is_restorable(&Clock::bind(&mut sql, view.viewer.now));

    let scans = Visibility::bind(&mut sql, &view.viewer).trash_scans();

    let mut listing =
        Listing::new(sql, "t.object_id AS id", "trash t", "t.object_id").newest_first();
    let by_age = Scan::of(
        "t.object_id",
        listing.sql.along("trash t", "trash_by_age"),
        vec!["t.root_id = t.object_id".to_owned()],
    );
    listing.in_order = scans.is_some().then_some(by_age);
    listing.scans = scans.unwrap_or_default();
    listing.sort = Some("t.deleted_at".to_owned());
    let listed = found.map_or_else(|| removable.clone(), |found| only_if(&removable, &found));
    listing.filter = vec![is_restorable, listed];
    let page = listing.ids(window).await?;
    let items = find(view, &page.items).await?;
    if items.len() != page.items.len() {
        return Err(Error::internal("the trash's filter let something hidden through"));
    }
    Ok(page.holding(items))
}
