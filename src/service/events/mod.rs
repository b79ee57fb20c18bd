//! What a change has done. Its audit entry, what that leaves out, the sentence that tells it and the
//! notices and happenings for subscribers are all derived from an [`Event`].

mod action;
pub(super) mod entry;
pub(super) mod happenings;
mod notices;
pub mod redaction;
pub mod sentence;
mod states;
mod target;

use std::collections::BTreeSet;

pub use self::action::Action;
pub use self::redaction::Fingerprint;
pub use self::states::{Content, Creation};
pub use self::target::{Remark, Target};
use crate::base::{CorpusId, DocumentId, GranteeId, GroupId, NoteId, ObjectId, Timestamp, UserId};
use crate::policy::role::{Role, RoleKey};
use crate::policy::{AccessSettings, Grant, Maker};
use crate::store::capabilities::AppCapability;
use crate::store::entity::TokenKind;
use crate::store::files::File;
use crate::store::groups::Group;
use crate::store::labels::Label;
use crate::store::remarks::{AnnotationRow, CommentRow};
use crate::store::requests::AccessRequest;
use crate::store::role_grants::RoleGrant;
use crate::store::tokens::Token;
use crate::store::users::User;

/// A `[T; 2]` is a value before and after the change.
pub enum Event {
    ObjectCreated(Target<ObjectId>, Creation),
    ObjectEdited(Target<ObjectId>, [Content; 2]),
    /// With the number of its documents, if it owns them.
    CorpusDeleted(Target<CorpusId>, Option<i64>),
    /// With the corpora that held it.
    DocumentDeleted(Target<DocumentId>, Vec<CorpusId>),
    ObjectRestored {
        object: Target<ObjectId>,
        holders: Vec<CorpusId>,
        warnings: Vec<String>,
    },
    ObjectPurged(Target<ObjectId>),
    ExternalIdSet(Target<ObjectId>, [Option<String>; 2]),
    FileSet(Target<DocumentId>, [Option<File>; 2]),
    /// It only follows from the file, so it has no audit entry.
    TextExtracted(DocumentId),
    /// With the number of the version.
    VersionRestored(Target<DocumentId>, i64),
    VersionPurged(Target<DocumentId>, i64),
    /// With how many there were.
    AllVersionsPurged(Target<DocumentId>, u64),
    QuotaSet(Target<CorpusId>, [Option<i64>; 2]),
    LabelChanged(Target<CorpusId>, Delta<Label>),
    RemarkCreated(Remark),
    AnnotationEdited(Remark, [AnnotationRow; 2]),
    CommentEdited(Remark, [CommentRow; 2]),
    RemarkDeleted(Remark),
    NoteCreated(NoteId),
    NoteEdited(NoteId),
    NoteDeleted(NoteId),

    DocumentsAdded(Target<CorpusId>, Vec<DocumentId>),
    DocumentsRemoved(Target<CorpusId>, Vec<DocumentId>),
    Linked(Target<DocumentId>, CorpusId),
    /// In place of that maker, the user now counts as the one who put the document into the corpus.
    LinkTakenOver(Target<DocumentId>, CorpusId, Maker, UserId),
    Unlinked(Target<DocumentId>, CorpusId),
    OwnerSet(Target<DocumentId>, [Option<CorpusId>; 2]),
    AccessSet(Target<CorpusId>, [AccessSettings; 2]),
    /// With whether the object is public now.
    PublicSwitched(Target<ObjectId>, bool),
    GrantChanged(Target<ObjectId>, Target<GranteeId>, [Grant; 2]),
    GrantHandedOver(Target<ObjectId>, [(Target<GranteeId>, Grant); 2]),
    /// Nobody has access to the object until it is restored, so this sends no notice.
    TrashedGrantHandedOver(Target<ObjectId>, [(Target<GranteeId>, Grant); 2]),
    /// With its maker, and the name of the object or role that it is for. Its status says what happened.
    RequestChanged(AccessRequest, Target<UserId>, String),

    /// With the issuer of the identity provider at which they sign in.
    UserCreated(Target<UserId>, Option<String>),
    UserImported {
        user: Target<UserId>,
        is_active: bool,
        origin: String,
    },
    /// An existing user or group now represents the imported one that has this origin.
    ImportMerged(Target<GranteeId>, String),
    ProfileEdited(Box<[User; 2]>),
    ActiveSet(Target<UserId>, [bool; 2]),
    ExternalGroupsSet(Target<UserId>, [BTreeSet<String>; 2]),
    SubjectClaimSet(Target<UserId>, String),
    /// With the time at which the invitation expires.
    Invited(Target<UserId>, Timestamp),
    InvitationAccepted(Target<UserId>, TokenKind),
    PasswordSet(Target<UserId>),
    SessionStarted(Target<UserId>, TokenKind),
    TokenCreated(Target<UserId>, Token),
    TokenRotated(Target<UserId>, Token),
    /// A personal token is revoked, or a session ends.
    TokenDeleted(Target<UserId>, Token),
    RoleGrantChanged(Target<UserId>, Delta<RoleGrant>),
    GroupChanged(Delta<Group>),
    /// With its origin.
    GroupImported(Target<GroupId>, String),
    MemberAdded(Target<GroupId>, Target<UserId>),
    MemberRemoved(Target<GroupId>, Target<UserId>),
    GroupRoleGranted(Target<GroupId>, RoleKey),
    GroupRoleRevoked(Target<GroupId>, RoleKey),
    RoleChanged(Delta<Role>),
    CapabilityChanged(Delta<AppCapability>),
    /// With the external group whose members get the role.
    MappingCreated(Target<RoleKey>, String),
    MappingDeleted(Target<RoleKey>, String),
}

pub enum Delta<T> {
    Created(T),
    Updated([T; 2]),
    Deleted(T),
}

impl<T: Clone> Delta<T> {
    /// `new` is stored in place of `old`, if there was one.
    pub fn saved(old: Option<&T>, new: &T) -> Self {
        match old {
            Some(old) => Self::Updated([old.clone(), new.clone()]),
            None => Self::Created(new.clone()),
        }
    }
}
