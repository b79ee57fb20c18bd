//! Why someone holds or lacks each permission.

use async_graphql::{Context, Enum, ID, Object, SimpleObject};

use crate::base::{Id, Result};
use crate::graphql::execution::batch::{Wrap, row_type};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::scope;
use crate::graphql::schema::groups::Group;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{DateTime, Permission, PermissionList, optional_id, or_null};
use crate::policy::{self, Source};
use crate::service::explanations;
use crate::service::reasons::{Explanation, Origin, Reason, Way};

row_type!(PermissionExplanation, Explanation);

/// The decision for one user on one object, by one route, with its reasons.
#[Object(crate = "engine")]
impl PermissionExplanation {
    /// The id of the corpus or document that the decision is about.
    async fn object_id(&self) -> ID {
        self.0.object.into()
    }

    /// The id of the corpus through which the document is reached; null if none.
    async fn corpus_context_id(&self) -> Option<ID> {
        self.0.context.map(ID::from)
    }

    /// The user whom the decision is about; null for an anonymous caller, and for a group.
    async fn user(&self, ctx: &Context<'_>) -> Option<Result<User>> {
        self.0.part(ctx, |explanation| explanation.user.clone()).await.transpose()
    }

    /// The permissions that the user holds on the object by this route.
    async fn held(&self) -> PermissionList {
        PermissionList(self.0.decision.held())
    }

    /// Each grant, role or flag that played a part in the decision.
    async fn sources(&self, ctx: &Context<'_>) -> Result<Vec<PermissionSource>> {
        self.0.parts(ctx, |explanation| explanation.origins.clone()).await
    }

    /// Why each of the seven permissions is held or not.
    async fn permissions(&self, ctx: &Context<'_>) -> Result<Vec<PermissionReason>> {
        let told = |explanation: &Explanation| {
            let tell = |reason: Reason| Told { sentence: explanation.sentence(&reason), reason };
            explanation.reasons().into_iter().map(tell).collect()
        };
        self.0.parts(ctx, told).await
    }
}

pub struct Told {
    reason: Reason,
    sentence: String,
}

row_type!(PermissionReason, Told);

/// Why one permission is held or not. It is held exactly when it has a source and nothing removed it.
#[Object(crate = "engine")]
impl PermissionReason {
    /// The permission that is explained.
    async fn permission(&self) -> Permission {
        self.0.reason.permission.into()
    }

    /// Whether the user holds the permission.
    async fn held(&self) -> bool {
        self.0.reason.is_held
    }

    /// All that gives the permission, or would give it had it not been removed.
    async fn sources(&self, ctx: &Context<'_>) -> Result<Vec<PermissionSource>> {
        self.0.parts(ctx, |told| told.reason.origins.clone()).await
    }

    /// The first step that took the permission away; null if none did.
    async fn removed_by(&self) -> Option<Restriction> {
        self.0.reason.removed_by.map(Into::into)
    }

    /// Why the permission is held or not, in plain English. The wording may change.
    async fn sentence(&self) -> &str {
        &self.0.sentence
    }
}

/// The kinds of thing that give permissions.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
enum SourceKind {
    /// A grant on the object to the user.
    DirectGrant,
    /// A grant on the object to one of the user's groups.
    GroupGrant,
    /// A grant on the document, whose holder and expiry only the document's managers may see.
    UndisclosedGrant,
    /// A grant on the corpus that is the context or the owner, to the user or to `group`. Only that corpus's
    /// managers, the user and holders of `access.check` see which, and until when.
    Corpus,
    /// A capability of a role.
    Role,
    /// The object is public.
    Public,
    /// The user holds `core.admin`.
    Superuser,
}

/// A role that gives permissions on an object. It leaves out what else the role allows.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
struct RoleSource {
    /// The role's key.
    key: String,
    /// The role's name, for people.
    name: String,
    /// The keys from the role that was granted or mapped down to this one, both included.
    path: Vec<String>,
    /// The identity provider's group through which the user holds the first role in `path`; null if none.
    external_group_id: Option<String>,
}

row_type!(PermissionSource, Origin);

/// One grant, role or flag that gives permissions.
#[Object(crate = "engine")]
impl PermissionSource {
    /// The kind of thing that gives the permissions.
    async fn kind(&self) -> SourceKind {
        match (self.0.source(), &self.0.way) {
            (Source::Grant, Way::Grant { group: None, .. }) => SourceKind::DirectGrant,
            (Source::Grant, Way::Grant { .. }) => SourceKind::GroupGrant,
            (Source::Grant, _) => SourceKind::UndisclosedGrant,
            (Source::CorpusGrant, _) => SourceKind::Corpus,
            (Source::Role, _) => SourceKind::Role,
            (Source::Public, _) => SourceKind::Public,
            (Source::Superuser, _) => SourceKind::Superuser,
        }
    }

    /// The permissions that this source gives, before any is removed.
    async fn gives(&self) -> PermissionList {
        PermissionList(self.0.permissions)
    }

    /// The group that holds the grant or the role.
    async fn group(&self, ctx: &Context<'_>) -> Option<Result<Group>> {
        self.0.part(ctx, |origin| origin.group().cloned()).await.transpose()
    }

    /// The identity provider's group through which the user is in `group`, or holds `role`. Null if they
    /// would without it. Personal tokens do not carry what rests on one.
    async fn external_group_id(&self) -> Option<&str> {
        self.0.external_group()
    }

    /// The role that gives the permissions, and how the user holds it; null if the source is no role.
    async fn role(&self) -> Option<RoleSource> {
        self.0.held_role().map(|held| RoleSource {
            key: held.role.key.to_string(),
            name: held.role.name.clone(),
            path: held.chain.iter().map(ToString::to_string).collect(),
            external_group_id: held.external_group().map(str::to_owned),
        })
    }

    /// The capabilities of `role` that apply to the object.
    async fn capabilities(&self) -> Vec<String> {
        self.0.capabilities().iter().map(ToString::to_string).collect()
    }

    /// When the grant or the role ends; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        DateTime::of(self.0.expiry)
    }

    /// The source as an English phrase. The wording may change.
    async fn description(&self) -> String {
        self.0.to_string()
    }
}

/// A step of the decision that takes permissions away.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "policy::Restriction")]
enum Restriction {
    /// A corpus never lends PUBLISH or PERMISSION on a personal document.
    NeverLent,
    /// The OVERRIDE policy: the grant on the corpus replaces the one on the document.
    CorpusOverride,
    /// The RESTRICT policy: the permission is not granted on both the corpus and the document.
    CorpusRestrict,
    /// The user put the document into this corpus, which lends them no more than they hold on it without the corpus.
    OwnPlacement,
    /// An import put the document into this corpus, which lends nothing on it until it is linked again.
    ImportedPlacement,
    /// The user cannot see the corpus through which the document is reached.
    CorpusHidden,
    /// The corpus's `readAccess` is not met.
    ReadAccess,
    /// The corpus's `writeAccess` is not met.
    WriteAccess,
    /// The corpus's `uploadAccess` is not met.
    UploadAccess,
    /// The corpus is at its document quota.
    Quota,
    /// The token is read-only.
    ReadOnlyToken,
    /// The user lacks READ, without which no other permission counts.
    NoRead,
    /// The user is deactivated.
    Deactivated,
    /// Anonymous callers hold nothing, though they can read what is public.
    Anonymous,
}

#[derive(Default)]
pub struct ExplanationQuery;

#[Object(crate = "engine")]
impl ExplanationQuery {
    /// Why someone holds or lacks each permission. Null if the caller cannot see the object. Asking
    /// about another user requires CAN_PERMISSION on the object, or on the corpus that is its context.
    /// Holders of `access.check` may ask about anyone, on any object.
    async fn explain_permissions(
        &self,
        ctx: &Context<'_>,
        object_id: ID,
        corpus_id: Option<ID>,
        user_id: Option<ID>,
    ) -> Option<Result<PermissionExplanation>> {
        let explain = async {
            let (scope, id) = (scope(ctx)?, Id::parse("objectId", &object_id)?);
            let (context, user) =
                (optional_id("corpusId", corpus_id)?, optional_id("userId", user_id)?);
            let explanation = explanations::explain(&scope.caller, id, context, user).await?;
            PermissionExplanation::alone(&scope, explanation).await
        };
        or_null(explain.await)
    }
}
