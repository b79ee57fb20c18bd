//! The seven permissions.

use enumset::{EnumSet, EnumSetType, enum_set};

/// The numbers are bit positions in stored grants, so they never change.
#[derive(EnumSetType, Debug, Hash, strum::Display)]
#[enumset(repr = "u8")]
pub enum Permission {
    #[strum(to_string = "CAN_CREATE")]
    Create = 0,
    #[strum(to_string = "CAN_READ")]
    Read = 1,
    #[strum(to_string = "CAN_UPDATE")]
    Update = 2,
    #[strum(to_string = "CAN_REMOVE")]
    Remove = 3,
    #[strum(to_string = "CAN_COMMENT")]
    Comment = 4,
    #[strum(to_string = "CAN_PUBLISH")]
    Publish = 5,
    /// PERMISSION in the API: seeing and changing who has access. Its holders are "managers".
    #[strum(to_string = "CAN_PERMISSION")]
    Manage = 6,
}

pub type Permissions = EnumSet<Permission>;

pub const ALL: Permissions = Permissions::all();
pub const CRUD: Permissions =
    enum_set!(Permission::Create | Permission::Read | Permission::Update | Permission::Remove);

impl Permission {
    /// The name under which it is granted.
    pub fn granted_as(self) -> &'static str {
        match self {
            Self::Create => "CREATE",
            Self::Read => "READ",
            Self::Update => "UPDATE",
            Self::Remove => "DELETE",
            Self::Comment => "COMMENT",
            Self::Publish => "PUBLISH",
            Self::Manage => "PERMISSION",
        }
    }

    /// The django-guardian codename, such as `read_corpus`.
    pub fn codename(self, resource: super::Resource) -> String {
        let verb = if self == Self::Remove { "REMOVE" } else { self.granted_as() };
        format!("{}_{resource}", verb.to_ascii_lowercase())
    }
}

/// As `myPermissions` spells them.
pub(super) fn shown(permissions: Permissions) -> Vec<String> {
    permissions.iter().map(|permission| permission.to_string()).collect()
}
