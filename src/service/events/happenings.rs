//! What each event has done to corpora and documents, as far as `contentChanged` tells of it.

use std::collections::HashSet;

use itertools::Itertools;

use super::{Event, Remark};
use crate::base::ObjectId;
use crate::policy::{Audience, DocumentPolicy, Grant, Maker, Permission};
use crate::store::live::happenings::{Cause, Happening};

/// Of one change, each once. What it has created is only that, and not also placed or edited.
pub fn of(events: &[Event]) -> Vec<Happening> {
    let all = Vec::from_iter(events.iter().flat_map(Event::happenings).unique());
    let created = all.iter().filter(|Happening(_, cause)| *cause == Cause::Created);
    let created: HashSet<ObjectId> = created.map(|Happening(object, _)| *object).collect();
    let is_told = |&Happening(id, cause): &_| cause == Cause::Created || !created.contains(&id);
    all.into_iter().filter(is_told).collect()
}

impl Event {
    fn happenings(&self) -> Vec<Happening> {
        use {Cause::*, Event::*};
        let (object, causes): (ObjectId, Vec<Cause>) = match self {
            ObjectCreated(object, _) => (object.id, vec![Created]),
            ObjectEdited(object, _) | ExternalIdSet(object, _) => (object.id, vec![Edited]),
            FileSet(document, _) => (document.id.into(), vec![Edited]),
            TextExtracted(document) => ((*document).into(), vec![Edited]),
            LabelChanged(corpus, _) => (corpus.id.into(), vec![Edited]),
            ObjectRestored { object, .. } => (object.id, vec![Restored]),
            CorpusDeleted(corpus, _) => (corpus.id.into(), vec![Left(None)]),
            DocumentDeleted(document, holders) => {
                (document.id.into(), holders.iter().map(|&corpus| Left(Some(corpus))).collect())
            }
            RemarkCreated(remark) | AnnotationEdited(remark, _) | CommentEdited(remark, _) => {
                (subject(remark), vec![Remarked(remark.target.id)])
            }
            Event::RemarkDeleted(remark) => {
                let corpus = (remark.facts.audience == Audience::Corpus).then_some(remark.place.0);
                (subject(remark), vec![Cause::RemarkDeleted(corpus)])
            }

            Linked(document, corpus) => (document.id.into(), vec![Placed(*corpus)]),
            LinkTakenOver(document, corpus, earlier, _) => {
                let relinked = match earlier {
                    Maker::User(user) => Some(Relinked(*corpus, Some(*user))),
                    Maker::Import => Some(Relinked(*corpus, None)),
                    Maker::Unknown => None,
                };
                (document.id.into(), relinked.into_iter().chain([Left(Some(*corpus))]).collect())
            }
            Unlinked(document, corpus) => (document.id.into(), vec![Left(Some(*corpus))]),
            OwnerSet(document, [old, new]) => {
                (document.id.into(), new.map(Placed).into_iter().chain(old.map(Moved)).collect())
            }
            AccessSet(corpus, [old, new]) => {
                let lowered = (new.read < old.read).then_some(Lowered(old.read));
                let lends = old.policy == DocumentPolicy::Restrict && new.policy != old.policy;
                let causes = [Some(Edited), lowered, lends.then_some(Opened)];
                (corpus.id.into(), causes.into_iter().flatten().collect())
            }
            PublicSwitched(object, true) => (object.id, vec![Opened]),
            PublicSwitched(object, false) => (object.id, vec![Edited, Left(None)]),
            GrantChanged(object, grantee, grants) => {
                let cause = if may_show(object.id, grants) { Granted } else { Regranted };
                (object.id, vec![cause(grantee.id)])
            }
            GrantHandedOver(object, [(from, _), (to, _)]) => {
                (object.id, vec![Regranted(from.id), Granted(to.id)])
            }

            // Other events of the same change tell of these.
            VersionRestored(..) | DocumentsAdded(..) | DocumentsRemoved(..)
            // Not every reader of the object can see these.
            | ObjectPurged(_)
            | VersionPurged(..)
            | AllVersionsPurged(..)
            | QuotaSet(..)
            | NoteCreated(_)
            | NoteEdited(_)
            | NoteDeleted(_)
            | TrashedGrantHandedOver(..)
            | RequestChanged(..)
            // A subscription follows its caller's groups and roles by their notices.
            | UserCreated(..)
            | UserImported { .. }
            | ImportMerged(..)
            | ProfileEdited(_)
            | ActiveSet(..)
            | ExternalGroupsSet(..)
            | SubjectClaimSet(..)
            | Invited(..)
            | InvitationAccepted(..)
            | PasswordSet(_)
            | SessionStarted(..)
            | TokenCreated(..)
            | TokenRotated(..)
            | TokenDeleted(..)
            | RoleGrantChanged(..)
            | GroupChanged(_)
            | GroupImported(..)
            | MemberAdded(..)
            | MemberRemoved(..)
            | GroupRoleGranted(..)
            | GroupRoleRevoked(..)
            | RoleChanged(_)
            | CapabilityChanged(_)
            | MappingCreated(..)
            | MappingDeleted(..) => return Vec::new(),
        };
        causes.into_iter().map(|cause| Happening(object, cause)).collect()
    }
}

fn subject(Remark { place: (corpus, document), .. }: &Remark) -> ObjectId {
    document.map_or((*corpus).into(), Into::into)
}

/// Whether a change to a grant gives READ, or meets a higher level of a corpus.
fn may_show(object: ObjectId, [before, after]: &[Grant; 2]) -> bool {
    let gained = after.permissions() - before.permissions();
    let is_approved = after.approved && !before.approved && !after.permissions().is_empty();
    gained.contains(Permission::Read)
        || (matches!(object, ObjectId::Corpus(_))
            && (is_approved || gained.contains(Permission::Manage)))
}
