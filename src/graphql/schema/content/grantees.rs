//! The grants on a corpus or a document, and a corpus's grants seen as a list of members.

use async_graphql::{Context, Enum, Object, Union};

use crate::base::Result;
use crate::graphql::execution::batch::{present, row_type, wrap_either};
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
    /// The user or group that holds the grant.
    async fn grantee(&self, ctx: &Context<'_>) -> Result<Grantee> {
        present(self.0.part(ctx, |share| Some(share.grantee.clone())).await?)
    }

    /// What the grant holds, without shorthand such as CRUD. Sending that back to `setPermissions`, with `expiresAt`,
    /// changes nothing.
    async fn permissions(&self) -> Vec<PermissionType> {
        PermissionType::list(self.0.grant.permissions())
    }

    /// When the grant's `permissions` end; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        DateTime::of(self.0.grant.current()?.expiry)
    }

    /// What the grant holds after `expiresAt`. Empty, unless an access request was approved for a while on top of a
    /// grant that lasts longer.
    async fn after_expiry(&self) -> Vec<PermissionType> {
        PermissionType::list(self.0.grant.after_expiry())
    }

    /// Whether the grant meets a corpus's APPROVED level. Always true on a document.
    async fn approved(&self) -> bool {
        self.0.grant.approved
    }
}

/// A name for one of the three usual grants on a corpus.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "grants::MemberRole")]
pub enum MemberRole {
    /// A grant of READ.
    Viewer,
    /// A grant of CREATE, READ, UPDATE, DELETE and COMMENT.
    Editor,
    /// A grant of all seven permissions.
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
    /// The user or group that is the member.
    async fn grantee(&self, ctx: &Context<'_>) -> Result<Grantee> {
        present(self.0.part(ctx, |share| Some(share.grantee.clone())).await?)
    }

    /// The name for the member's grant; null if it is none of the three usual ones.
    async fn role(&self) -> Option<MemberRole> {
        grants::MemberRole::of(&self.0.grant).map(Into::into)
    }

    /// What the member's grant holds.
    async fn permissions(&self) -> Vec<PermissionType> {
        PermissionType::list(self.0.grant.permissions())
    }

    /// Whether the member meets the corpus's APPROVED level.
    async fn approved(&self) -> bool {
        self.0.grant.approved
    }

    /// When the member's `permissions` end; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        DateTime::of(self.0.grant.current()?.expiry)
    }
}
