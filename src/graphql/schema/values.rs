//! Scalars and enums, and reading them from arguments.

use async_graphql::parser::types::Field;
use async_graphql::{
    ContextSelectionSet, Enum, ID, InputValueError, InputValueResult, MaybeUndefined, OutputType,
    Positioned, Scalar, ScalarType, ServerResult, Value,
};
use itertools::Itertools;

use crate::base::{Error, Expiry, Id, Result, Timestamp, limits};
use crate::graphql::execution::engine::appears_as;
use crate::policy::{self, Permissions};

#[derive(Clone, Copy)]
pub struct DateTime(pub Timestamp);

/// A point in time in RFC 3339, such as `2030-01-31T17:00:00Z`. Any offset is accepted; replies use
/// UTC.
#[Scalar]
impl ScalarType for DateTime {
    fn parse(value: Value) -> InputValueResult<Self> {
        match value {
            Value::String(text) => Ok(Self(text.parse()?)),
            other => Err(InputValueError::expected_type(other)),
        }
    }

    fn is_valid(value: &Value) -> bool {
        Self::parse(value.clone()).is_ok()
    }

    fn to_value(&self) -> Value {
        Value::String(self.0.to_string())
    }
}

impl DateTime {
    pub fn of(expiry: Expiry) -> Option<Self> {
        expiry.time().map(Self)
    }
}

pub fn expiry(argument: &'static str, time: Option<DateTime>) -> Result<Expiry> {
    Expiry::requested(argument, time.map(|time| time.0))
}

/// An `expiresAt` that, if it is omitted, leaves the date as it is.
pub fn new_expiry(time: MaybeUndefined<DateTime>) -> Result<Option<Expiry>> {
    Option::<Option<_>>::from(time).map(|time| expiry("expiresAt", time)).transpose()
}

pub fn optional_id<I: Id>(argument: &'static str, id: Option<ID>) -> Result<Option<I>> {
    id.map(|id| I::parse(argument, &id)).transpose()
}

pub fn ids<I: Id>(argument: &'static str, ids: &[ID]) -> Result<Vec<I>> {
    parse_each(ids, |id| I::parse(argument, id))
}

/// A refusal names all the malformed ids, up to as many as a call may have.
pub fn parse_each<T>(ids: &[ID], parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
    ids.iter().map(|id| parse(id)).collect::<Result<_>>().map_err(|first| {
        let malformed = ids.iter().unique().filter_map(|id| Some((id.0.clone(), parse(id).err()?)));
        Error::Refused { first: Box::new(first), each: malformed.take(limits::IDS.max).collect() }
    })
}

/// For a query by id: what is not found is null, with no error.
pub fn or_null<T>(outcome: Result<T>) -> Option<Result<T>> {
    Some(outcome).filter(|outcome| !matches!(outcome, Err(Error::NotFound { .. })))
}

/// Something that a caller may do to an object.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "policy::Permission")]
pub enum Permission {
    /// Add documents to a corpus; annotate a document that is owned, or in a corpus.
    #[graphql(name = "CAN_CREATE")]
    Create,
    /// See, find and download the object.
    #[graphql(name = "CAN_READ")]
    Read,
    /// Edit the object.
    #[graphql(name = "CAN_UPDATE")]
    Update,
    /// Delete the object; or for a document in a corpus, take it out of that corpus.
    #[graphql(name = "CAN_REMOVE")]
    Remove,
    /// Comment on a corpus, or on a document that is owned or in a corpus.
    #[graphql(name = "CAN_COMMENT")]
    Comment,
    /// Make the object public or private.
    #[graphql(name = "CAN_PUBLISH")]
    Publish,
    /// See and change who has access to the object.
    #[graphql(name = "CAN_PERMISSION")]
    Manage,
}

/// Who sees an annotation or a comment.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "policy::Audience")]
pub enum Audience {
    /// Whoever can read the corpus, and the document if the remark is on one.
    Corpus,
    /// Also whoever reads the document by a grant or a role, without the corpus. The document's being public adds
    /// nobody. Only for a document that a corpus owns.
    Document,
}

/// `[Permission!]!`, written out in one step. A `Vec` would take a future for each item.
pub struct PermissionList(pub Permissions);

impl OutputType for PermissionList {
    appears_as!(Vec<Permission>);

    async fn resolve(
        &self,
        _: &ContextSelectionSet<'_>,
        _: &Positioned<Field>,
    ) -> ServerResult<Value> {
        thread_local! {
            /// A copy of one takes no allocation.
            static NAMES: Vec<(policy::Permission, Value)> =
                policy::ALL.iter().map(|one| (one, Permission::from(one).into())).collect();
        }
        let mut list = Vec::with_capacity(self.0.len());
        NAMES.with(|names| {
            list.extend(
                names.iter().filter(|(one, _)| self.0.contains(*one)).map(|(_, name)| name.clone()),
            );
        });
        Ok(Value::List(list))
    }
}

/// A permission as it is granted, or a shorthand for several. The `CAN_` names let a client send back what
/// `myPermissions` gave it; no reply has them.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
pub enum PermissionType {
    /// Gives CAN_CREATE: adding documents to a corpus, and annotating.
    Create,
    /// Gives CAN_READ. Every grant holds it, and revoking it removes the whole grant.
    Read,
    /// Gives CAN_UPDATE: editing the object.
    Update,
    /// Gives CAN_REMOVE: deleting the object, or taking a document out of a corpus.
    Delete,
    /// Gives CAN_COMMENT: commenting in a corpus.
    Comment,
    /// Gives CAN_PUBLISH: making the object public or private.
    Publish,
    /// Gives CAN_PERMISSION: seeing and changing who has access.
    Permission,
    /// Another name for UPDATE.
    Edit,
    /// Shorthand for CREATE, READ, UPDATE and DELETE.
    Crud,
    /// Shorthand for all seven permissions.
    All,
    /// The name that `myPermissions` has for CREATE.
    CanCreate,
    /// The name that `myPermissions` has for READ.
    CanRead,
    /// The name that `myPermissions` has for UPDATE.
    CanUpdate,
    /// The name that `myPermissions` has for DELETE.
    CanRemove,
    /// The name that `myPermissions` has for COMMENT.
    CanComment,
    /// The name that `myPermissions` has for PUBLISH.
    CanPublish,
    /// The name that `myPermissions` has for PERMISSION.
    CanPermission,
}

impl PermissionType {
    pub fn expand(types: &[Self]) -> Permissions {
        use policy::Permission::*;
        let expand = |of_type: &Self| match of_type {
            Self::Create | Self::CanCreate => Create.into(),
            Self::Read | Self::CanRead => Read.into(),
            Self::Update | Self::Edit | Self::CanUpdate => Update.into(),
            Self::Delete | Self::CanRemove => Remove.into(),
            Self::Comment | Self::CanComment => Comment.into(),
            Self::Publish | Self::CanPublish => Publish.into(),
            Self::Permission | Self::CanPermission => Manage.into(),
            Self::Crud => policy::CRUD,
            Self::All => policy::ALL,
        };
        types.iter().map(expand).sum()
    }

    /// Without shorthand.
    pub fn list(permissions: Permissions) -> Vec<Self> {
        let plain = [
            Self::Create,
            Self::Read,
            Self::Update,
            Self::Delete,
            Self::Comment,
            Self::Publish,
            Self::Permission,
        ];
        plain.into_iter().filter(|&one| Self::expand(&[one]).is_subset(permissions)).collect()
    }
}

/// How grants on a corpus combine with those on a document that is reached through it. Under no
/// policy does a corpus lend PUBLISH or PERMISSION on a personal document.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "policy::DocumentPolicy")]
pub enum DocumentPolicy {
    /// A user's grant on the corpus replaces their grant on the document, whether it gives more or less. Without one,
    /// the document's grants decide.
    Override,
    /// A grant on the corpus adds to the grants on the document, and takes nothing away.
    Extend,
    /// A permission must be granted on both the corpus and the document. A grant on only the document gives READ.
    Restrict,
}

/// Whom a corpus lets read, write or upload. Levels only take permissions away, and holding PERMISSION on the corpus
/// meets them all.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "policy::AccessLevel")]
pub enum AccessLevel {
    /// Everyone meets this level, signed in or not.
    Anonymous,
    /// Every signed-in user meets this level.
    Registered,
    /// Holders of a grant on the corpus that is marked approved meet this level.
    Approved,
    /// Holders of PERMISSION on the corpus meet this level.
    Admin,
}

/// For text that can be removed: none if it is omitted, and blank for null.
pub fn clearable(text: &MaybeUndefined<String>) -> Option<&str> {
    text.as_opt_deref().map(Option::unwrap_or_default)
}
