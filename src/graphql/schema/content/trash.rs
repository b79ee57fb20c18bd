//! The trash.

use async_graphql::{Context, Enum, ID, Object, SimpleObject};

use super::objects::Permissioned;
use crate::base::{Id, ObjectId, Result};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine::{self, Rows};
use crate::graphql::execution::scope::{Scope, changing, scope};
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{DateTime, ids};
use crate::policy::Permission;
use crate::service::restoring::{self, Restored};
use crate::service::trash::{self, AuthorizedTrash};

/// The two types that can be in the trash.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
enum TrashedKind {
    /// A deleted corpus, with the documents that it owned.
    Corpus,
    /// A deleted document.
    Document,
}

row_type!(TrashedObject, AuthorizedTrash);
connection!(TrashedObjectConnection, TrashedObjectEdge, TrashedObject, |trashed| trashed.0.place());

/// A deleted corpus or document that can still be restored.
#[Object(crate = "engine")]
impl TrashedObject {
    /// The id that the object had, and has again once it is restored.
    async fn id(&self) -> ID {
        self.0.row.id.into()
    }

    /// Whether the object is a corpus or a document.
    async fn kind(&self) -> TrashedKind {
        match self.0.row.id {
            ObjectId::Corpus(_) => TrashedKind::Corpus,
            ObjectId::Document(_) => TrashedKind::Document,
        }
    }

    /// The object's title.
    async fn title(&self) -> &str {
        &self.0.row.title
    }

    /// The id of the corpus that owned a document. Null for a corpus, for a personal document, and for a caller who
    /// neither sees that corpus nor manages the document.
    async fn owner_corpus_id(&self) -> Option<ID> {
        trash::known_owner(self.0.caller(), &self.0).map(ID::from)
    }

    /// When the object was deleted.
    async fn deleted_at(&self) -> DateTime {
        DateTime(self.0.row.deleted_at)
    }

    /// Who deleted the object.
    async fn deleted_by(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |trashed| Some(trashed.row.deleter_id)).await?)
    }

    /// Until when the object can be restored. Time in which no server runs puts that off.
    async fn expires_at(&self) -> DateTime {
        DateTime(self.0.row.expires_at)
    }

    /// Whether the caller may `purge` the object.
    async fn can_purge(&self) -> bool {
        self.0.allows(Permission::Manage)
    }
}

/// What stood in the way of a restore.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "restoring::Obstacle")]
enum RestoreWarningCode {
    /// The object, or a document that it owns, has a new slug because its own was taken.
    SlugTaken,
    /// The object, or a document that it owns, is back without its external id, which another now has.
    ExternalIdTaken,
    /// A personal document is not back in a corpus that is full.
    CorpusFull,
    /// A personal document is not back in a corpus that the caller put it in, and has since left.
    CorpusLeft,
}

/// Something that `restore` could not bring back as it was.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
pub struct RestoreWarning {
    /// The kind of warning, for a program to act on.
    code: RestoreWarningCode,
    /// The warning in English, to show to a person.
    message: String,
}

impl RestoreWarning {
    pub fn about(scope: &Scope, id: ObjectId) -> Vec<Self> {
        let warnings = scope.restored.get().and_then(|all| all.get(&id)).into_iter().flatten();
        warnings
            .map(|one| Self { code: one.obstacle.into(), message: one.message.clone() })
            .collect()
    }
}

#[derive(Default)]
pub struct TrashQuery;

#[Object(crate = "engine")]
impl TrashQuery {
    /// The deleted corpora and documents on which the caller would hold CAN_REMOVE, last deleted first. A document is
    /// not listed while the corpus that owned it is in the trash.
    async fn trash(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Result<TrashedObjectConnection> {
        let scope = scope(ctx)?;
        let page =
            trash::list(&scope.caller, text_search.as_deref(), &paging(ctx, first, after)).await?;
        Ok(TrashedObjectConnection(TrashedObject::page(&scope, page).await))
    }
}

#[derive(Default)]
pub struct TrashMutation;

#[Object(crate = "engine")]
impl TrashMutation {
    /// Brings something back from the trash, with its grants, placements, files, labels and annotations.
    /// Select `restoreWarnings` to learn what had to change. Requires that the caller would hold CAN_REMOVE.
    /// Repeating it, as after a timeout, waits for it and succeeds.
    async fn restore(&self, ctx: &Context<'_>, object_id: ID) -> Result<Permissioned> {
        present(restore(ctx, &[Id::parse("objectId", &object_id)?]).await?.pop())
    }

    /// Does what `restore` does to several objects, or to none if one is refused. Requires that the caller would hold
    /// CAN_REMOVE on each.
    async fn restore_objects(
        &self,
        ctx: &Context<'_>,
        object_ids: Vec<ID>,
    ) -> Result<Rows<'static, Permissioned>> {
        Ok(Rows(restore(ctx, &ids("objectIds", &object_ids)?).await?.into()))
    }

    /// Removes something in the trash for good, and returns its id. Requires that the caller would hold
    /// CAN_REMOVE and CAN_PERMISSION. Repeating it succeeds.
    async fn purge(&self, ctx: &Context<'_>, object_id: ID) -> Result<ID> {
        trash::purge(&changing(ctx).await?, Id::parse("objectId", &object_id)?)
            .await
            .map(|()| object_id)
    }
}

async fn restore(ctx: &Context<'_>, ids: &[ObjectId]) -> Result<Vec<Permissioned>> {
    let restored = restoring::restore(&changing(ctx).await?, ids).await?.into_iter();
    let (warnings, objects) =
        restored.map(|Restored { object, warnings }| ((object.id(), warnings), object)).unzip();
    let scope = scope(ctx)?;
    scope.restored.get_or_init(|| warnings);
    Ok(Permissioned::all(&scope, objects).await)
}
