//! Whose permissions, or credentials, each event may have changed.

use std::fmt::Display;

use super::{Delta, Event, Target};
use crate::base::{CorpusId, GranteeId, ObjectId};
use crate::store::live::notices::{Notice, Topic};

impl Event {
    pub fn notices(&self) -> Vec<Notice> {
        use {Delta::*, Event::*};
        let mappings = || Topic::mappings().into();
        match self {
            ObjectCreated(object, _) | PublicSwitched(object, _) => vec![about(&object.id)],
            CorpusDeleted(corpus, _) | AccessSet(corpus, _) | QuotaSet(corpus, _) => {
                vec![about(&corpus.id)]
            }
            DocumentDeleted(document, holders) => with_sizes(about(&document.id), holders),
            ObjectRestored { object, holders, .. } => match object.id {
                ObjectId::Corpus(id) => vec![about(&id), Topic::restored_corpora().into()],
                ObjectId::Document(id) => with_sizes(about(&id), holders),
            },
            DocumentsAdded(corpus, _) | DocumentsRemoved(corpus, _) => {
                vec![Topic::size_of(corpus.id).into()]
            }
            Linked(document, _)
            | LinkTakenOver(document, ..)
            | Unlinked(document, _)
            | OwnerSet(document, _) => vec![about(&document.id)],
            GrantChanged(object, grantee, _) => vec![grant(object, grantee)],
            GrantHandedOver(object, [(from, _), (to, _)]) => {
                vec![grant(object, from), grant(object, to)]
            }
            ImportMerged(grantee, _) => match grantee.id {
                GranteeId::User(id) => vec![about(&id)],
                GranteeId::Group(id) => vec![about(&id), mappings()],
            },
            ProfileEdited(users) => vec![about(&users[1].id)],
            ActiveSet(user, _)
            | ExternalGroupsSet(user, _)
            | SubjectClaimSet(user, _)
            | PasswordSet(user)
            | TokenRotated(user, _)
            | TokenDeleted(user, _)
            | RoleGrantChanged(user, _)
            | MemberAdded(_, user)
            | MemberRemoved(_, user) => vec![about(&user.id)],
            GroupChanged(Updated([_, group])) => vec![about(&group.id), mappings()],
            GroupChanged(Deleted(group)) => vec![about(&group.id)],
            GroupRoleGranted(group, _) | GroupRoleRevoked(group, _) => vec![about(&group.id)],
            RoleChanged(Updated([_, role]) | Deleted(role)) => vec![about(&role.key)],
            MappingCreated(..) | MappingDeleted(..) => vec![mappings()],
            ObjectEdited(..)
            | ObjectPurged(_)
            | ExternalIdSet(..)
            | FileSet(..)
            | TextExtracted(_)
            | VersionRestored(..)
            | VersionPurged(..)
            | AllVersionsPurged(..)
            | LabelChanged(..)
            | RemarkCreated(_)
            | AnnotationEdited(..)
            | CommentEdited(..)
            | RemarkDeleted(_)
            | NoteCreated(_)
            | NoteEdited(_)
            | NoteDeleted(_)
            | TrashedGrantHandedOver(..)
            | RequestChanged(..)
            | UserCreated(..)
            | UserImported { .. }
            | Invited(..)
            | InvitationAccepted(..)
            | SessionStarted(..)
            | TokenCreated(..)
            | GroupChanged(Created(_))
            | GroupImported(..)
            | RoleChanged(Created(_))
            | CapabilityChanged(_) => Vec::new(),
        }
    }
}

fn about(id: &impl Display) -> Notice {
    Topic::of(id).into()
}

fn grant(object: &Target<ObjectId>, grantee: &Target<GranteeId>) -> Notice {
    Notice(Topic::of(object.id), Topic::of(grantee.id))
}

/// A document that goes or comes back changes the size of each corpus that holds it.
fn with_sizes(document: Notice, holders: &[CorpusId]) -> Vec<Notice> {
    holders.iter().map(|corpus| Topic::size_of(corpus).into()).chain([document]).collect()
}
