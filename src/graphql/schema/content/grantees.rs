//! The grants on a corpus or a document, and a corpus's grants seen as a list of members.

use async_graphql::{Context, Enum, Object, Union};

use crate::base::Result;
use crate::graphql::execution::batch::{Wrap, present, row_type, wrap_either};
use crate::graphql::execution::connection::connection;
use crate::graphql::execution::engine;
use crate::graphql::schema::groups::Group;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{DateTime, PermissionType};
use crate::service::grants::{self, Share};

/// Whoever can hold a grant.
#[derive(Union, Clone)]
pub enum Grantee {
    User(User),
    Group(Group),
}

wrap_either!(Grantee, grants::Grantee, User, Group);

row_type!(Grant, Share);
connection!(GrantConnection, GrantEdge, Grant, |grant| grant.0.grantee.id());

/// What one user or group holds on one object.
#[Object(crate = "engine")]
impl Grant {
    /// Who holds it.
    async fn grantee(&self, ctx: &Context<'_>) -> Result<Grantee> {
        present(self.0.part(ctx, |share| Some(share.grantee.clone())).await?)
    }

    /// Without shorthand. Sending it back to `setPermissions`, with `expiresAt`, changes nothing.
    async fn permissions(&self) -> Vec<PermissionType> {
        PermissionType::list(self.0.grant.permissions())
    }

    /// When `permissions` stops holding; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        DateTime::of(self.0.grant.current()?.expiry)
    }

    /// What is left after `expiresAt`. Empty, unless an access request was approved for a while on
    /// top of a grant that lasts longer.
    async fn after_expiry(&self) -> Vec<PermissionType> {
        PermissionType::list(self.0.grant.after_expiry())
    }

    /// Whether it meets a corpus's APPROVED level. Always true on a document.
    async fn approved(&self) -> bool {
        self.0.grant.approved
    }
}

/// A name for one of the three usual grants on a corpus.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "grants::MemberRole")]
pub enum MemberRole {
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
