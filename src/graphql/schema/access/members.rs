//! A corpus's grants, seen as a list of members.

use async_graphql::{Context, Enum, ID, MaybeUndefined, Object};

use super::grants::Grantee;
use crate::error::{Error, Result};
use crate::graphql::batch::{Wrap, present, row_type};
use crate::graphql::connection::connection;
use crate::graphql::engine;
use crate::graphql::schema::corpora::Corpus;
use crate::graphql::schema::values::{DateTime, PermissionType, new_expiry, optional_id};
use crate::graphql::scope::changing;
use crate::id::{CorpusId, Id};
use crate::policy::ALL;
use crate::service::grants::{self, Edit, Named, Share};
use crate::service::objects;

/// A name for one of the three usual grants on a corpus.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "grants::MemberRole")]
enum MemberRole {
    /// READ.
    Viewer,
    /// CRUD and COMMENT.
    Editor,
    /// ALL.
    Admin,
}

row_type!(CorpusMember, Share);
connection!(CorpusMemberConnection, CorpusMemberEdge, CorpusMember, |member| member
    .0
    .grantee
    .sort_name());

/// A user or group that holds a grant on a corpus.
#[Object(crate = "engine")]
impl CorpusMember {
    /// Who they are.
    async fn grantee(&self, ctx: &Context<'_>) -> Result<Grantee> {
        present(self.0.part(ctx, |share| Some(share.grantee.clone())).await?)
    }

    /// Null if their grant is none of the three usual ones.
    async fn role(&self) -> Option<MemberRole> {
        grants::MemberRole::of(&self.0.grant).map(Into::into)
    }

    /// What their grant holds.
    async fn permissions(&self) -> Vec<PermissionType> {
        PermissionType::list(self.0.grant.permissions())
    }

    /// Whether they meet the APPROVED level.
    async fn approved(&self) -> bool {
        self.0.grant.approved
    }

    /// When `permissions` stops holding; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        DateTime::of(self.0.grant.current()?.expiry)
    }
}

fn member(
    username: Option<String>,
    group_name: Option<String>,
    grantee_id: Option<ID>,
) -> Result<Named> {
    match (username, group_name, optional_id("granteeId", grantee_id)?) {
        (Some(name), None, None) => Ok(Named::User(name)),
        (None, Some(name), None) => Ok(Named::Group(name)),
        (None, None, Some(id)) => Ok(Named::Id(id)),
        _ => {
            Err(Error::bad_input("username", "give exactly one of it, `groupName` and `granteeId`"))
        }
    }
}

async fn edit_roster(
    ctx: &Context<'_>,
    corpus: &ID,
    member: Named,
    edit: Edit,
) -> Result<Option<Corpus>> {
    let corpus = CorpusId::parse("corpusId", corpus)?.into();
    let visible = grants::change(&changing(ctx).await?, &[corpus], &member, edit).await?.visible;
    Corpus::maybe(ctx, visible.first().and_then(objects::Object::corpus).cloned()).await
}

#[derive(Default)]
pub struct RosterMutation;

#[Object(crate = "engine")]
impl RosterMutation {
    /// Adds a member, or changes one, named by `username`, `groupName` or `granteeId`. Null if the
    /// caller can no longer see the corpus. Requires what `setPermissions` does.
    async fn set_corpus_member(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        username: Option<String>,
        #[graphql(desc = "The group's name.")] group_name: Option<String>,
        grantee_id: Option<ID>,
        #[graphql(desc = "What they may do.")] role: MemberRole,
        #[graphql(
            desc = "Whether they meet the APPROVED level. If omitted it stays; a new member is approved."
        )]
        approved: Option<bool>,
        #[graphql(desc = "When it ends; null for never. If omitted it stays.")]
        expires_at: MaybeUndefined<DateTime>,
    ) -> Option<Result<Corpus>> {
        let set = async {
            let expiry = new_expiry(expires_at)?;
            let edit = Edit::Replace {
                permissions: grants::MemberRole::from(role).permissions(),
                expiry,
                approved,
            };
            edit_roster(ctx, &corpus_id, member(username, group_name, grantee_id)?, edit).await
        };
        set.await.transpose()
    }

    /// Removes a member's grants on the corpus and on the documents that it owns, and closes their requests there. Null if the caller can no longer see the corpus. Requires what
    /// `setPermissions` does.
    async fn remove_corpus_member(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        username: Option<String>,
        #[graphql(desc = "The group's name.")] group_name: Option<String>,
        grantee_id: Option<ID>,
    ) -> Option<Result<Corpus>> {
        let remove = async {
            edit_roster(
                ctx,
                &corpus_id,
                member(username, group_name, grantee_id)?,
                Edit::Remove(ALL),
            )
            .await
        };
        remove.await.transpose()
    }
}
