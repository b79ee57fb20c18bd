//! How the domain's types are stored in columns.

use sea_orm::sea_query::{ArrayType, Nullable, ValueType, ValueTypeErr};
use sea_orm::{ColIdx, ColumnType, DbErr, QueryResult, TryFromU64, TryGetError, TryGetable, Value};

use crate::base::id::*;
use crate::base::{Expiry, NameKey, Timestamp};
use crate::policy::role::RoleKey;
use crate::policy::{AccessLevel, Audience, Capabilities, DocumentPolicy, Permissions};
use crate::text::collation::SortName;

/// A set of permissions, stored as bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mask(pub Permissions);

impl Mask {
    pub fn stored(bits: i64) -> Option<Self> {
        Permissions::try_from_repr(bits.try_into().ok()?).map(Self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "UPPERCASE")]
pub enum TokenKind {
    /// A session begun with a password.
    Password,
    /// A session begun at the identity provider. Only these carry roles from external groups.
    Provider,
    /// A personal access token.
    Personal,
}

/// How a user came by a role.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "UPPERCASE")]
pub enum RoleGrantSource {
    /// With the account.
    Default,
    /// From someone who manages roles.
    Manual,
    /// By an approved access request.
    Request,
    /// From the server: at the first start, or by `corpusgate restore-admin`.
    System,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "UPPERCASE")]
pub enum RequestStatus {
    Open,
    Approved,
    Declined,
    Withdrawn,
}

/// How much of a file's text the server has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "UPPERCASE")]
pub enum TextStatus {
    Pending,
    Whole,
    Partial,
    Absent,
    Failed,
}

/// Stores each of the types as `$stored`. Reading may fail, by giving `None`.
macro_rules! stored_as {
    ($stored:ty, $write:expr, $read:expr; $($type:ty),+) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                let write: fn($type) -> $stored = $write;
                write(value).into()
            }
        }

        impl ValueType for $type {
            fn try_from(value: Value) -> Result<Self, ValueTypeErr> {
                let read: fn($stored) -> Option<Self> = $read;
                read(<$stored as ValueType>::try_from(value)?).ok_or(ValueTypeErr)
            }

            fn type_name() -> String {
                stringify!($type).to_owned()
            }

            fn array_type() -> ArrayType {
                <$stored>::array_type()
            }

            fn column_type() -> ColumnType {
                <$stored>::column_type()
            }
        }

        impl TryGetable for $type {
            fn try_get_by<I: ColIdx>(row: &QueryResult, column: I) -> Result<Self, TryGetError> {
                let read: fn($stored) -> Option<Self> = $read;
                read(<$stored>::try_get_by(row, column)?).ok_or_else(|| {
                    let problem = format!("{column:?} holds no {}", stringify!($type));
                    TryGetError::DbErr(DbErr::Type(problem))
                })
            }
        }

        impl Nullable for $type {
            fn null() -> Value {
                <$stored>::null()
            }
        }

        impl TryFromU64 for $type {
            fn try_from_u64(_: u64) -> Result<Self, DbErr> {
                Err(DbErr::ConvertFromU64(stringify!($type)))
            }
        }
    )+};
}

stored_as! {
    i64, Id::raw, Id::stored;
    UserId, GroupId, GranteeId, CorpusId, DocumentId, ObjectId, TokenId, EntryId, RoleGrantId,
    MappingId, RequestId, LabelId, AnnotationId, CommentId, NoteId, FileId, RevisionId
}

stored_as! {
    String, |value| value.to_string(), |text| text.parse().ok();
    RoleKey, DocumentPolicy, AccessLevel, TokenKind, RoleGrantSource, RequestStatus, TextStatus,
    Audience
}

stored_as! {
    String,
    |capabilities| capabilities.names().join(" "),
    |names| names.split_whitespace().map(|name| name.parse().ok()).collect();
    Capabilities
}

stored_as! { String, |key| key.0, |text| Some(NameKey(text)); NameKey }
stored_as! { i64, Timestamp::micros, |micros| Some(Timestamp::from_micros(micros)); Timestamp }
stored_as! { i64, Expiry::micros, |micros| Some(Expiry::at(Timestamp::from_micros(micros))); Expiry }
stored_as! { i64, |mask| mask.0.as_repr().into(), Mask::stored; Mask }

impl From<SortName> for Value {
    fn from(place: SortName) -> Self {
        place.sort_key().into()
    }
}
