//! The audit entry of each event: its action, its target, and its states before and after.

use std::fmt::Display;

use serde_json::{Value, json};

use super::{Action, Delta, Event, Target, states};
use crate::base::{EntryId, GranteeId, NoteId, ObjectId, Timestamp, UserId};
use crate::store::audit::AuditEntry;
use crate::store::entity::{RequestStatus, TokenKind};
use crate::store::identity::Proof;
use crate::store::imports::ORIGIN;
use crate::text::folding;

/// None for an edit that left everything as it was, and for extracted text.
pub fn of(event: &Event) -> Option<Entry> {
    use {Action::*, Delta::*, Event::*};
    let note = |id: &NoteId| Target::<NoteId>::new(*id, "personal note");
    Some(match event {
        ObjectCreated(object, creation) => object.after(
            by_kind(object, CreateCorpus, CreateDocument),
            states::creation(&object.name, creation),
        ),
        ObjectEdited(object, contents) => object
            .changing(by_kind(object, UpdateCorpus, UpdateDocument), contents, states::content)?
            .redacting(&["description"]),
        CorpusDeleted(corpus, owned) => corpus.before(
            DeleteCorpus,
            states::sparse(json!({ "title": corpus.name, "ownedDocuments": owned })),
        ),
        DocumentDeleted(document, _) => {
            document.before(DeleteDocument, json!({ "title": document.name }))
        }
        ObjectRestored { object, warnings, .. } => {
            let warnings = (!warnings.is_empty()).then_some(warnings);
            let state = states::sparse(json!({ "title": object.name, "warnings": warnings }));
            object.after(by_kind(object, RestoreCorpus, RestoreDocument), state)
        }
        ObjectPurged(object) => object.entry(by_kind(object, PurgeCorpus, PurgeDocument)),
        ExternalIdSet(object, ids) => {
            object.changing(SetExternalId, ids, |id| json!({ "externalId": id }))?
        }
        FileSet(document, files) => {
            document.both(SetFile, files, |file| file.as_ref().map(states::file))
        }
        TextExtracted(_) => return None,
        VersionRestored(document, version) => {
            document.after(RestoreRevision, json!({ "version": version }))
        }
        VersionPurged(document, version) => {
            document.before(PurgeRevisions, json!({ "version": version }))
        }
        AllVersionsPurged(document, count) => {
            document.before(PurgeRevisions, json!({ "revisions": count }))
        }
        QuotaSet(corpus, quotas) => {
            corpus.changing(SetQuota, quotas, |it| json!({ "documentQuota": it }))?
        }
        LabelChanged(corpus, label) => corpus.delta(ChangeLabel, label, states::label),
        RemarkCreated(remark) => remark.target.after(CreateRemark, states::place(remark)),
        AnnotationEdited(remark, rows) => remark
            .target
            .changing(UpdateRemark, rows, states::annotation)?
            .redacting(&["text", "geometry"]),
        CommentEdited(remark, rows) => {
            remark.target.changing(UpdateRemark, rows, states::comment)?.redacting(&["text"])
        }
        RemarkDeleted(remark) => remark.target.before(DeleteRemark, states::place(remark)),
        NoteCreated(id) => note(id).entry(CreateNote),
        NoteEdited(id) => note(id).entry(UpdateNote),
        NoteDeleted(id) => note(id).entry(DeleteNote),

        DocumentsAdded(corpus, ids) => corpus.after(AddDocuments, states::documents(ids)),
        DocumentsRemoved(corpus, ids) => corpus.before(RemoveDocuments, states::documents(ids)),
        Linked(document, corpus) => document.after(Link, states::link(corpus, None)),
        LinkTakenOver(document, corpus, _, user) => {
            document.after(Link, states::link(corpus, Some(user)))
        }
        Unlinked(document, corpus) => document.before(Unlink, states::link(corpus, None)),
        OwnerSet(document, owners) => document.both(
            GiveDocument,
            owners,
            |owner| json!({ "ownerCorpusId": owner.map(|id| id.to_string()) }),
        ),
        AccessSet(corpus, settings) => {
            corpus.changing(SetCorpusAccess, settings, states::access)?
        }
        PublicSwitched(object, now) => {
            object.both(SetPublic, &[!now, *now], |it| json!({ "isPublic": it }))
        }
        GrantChanged(object, grantee, grants) => {
            object.both(ChangeGrant, grants, |grant| states::grant(grantee, grant))
        }
        GrantHandedOver(object, sides) | TrashedGrantHandedOver(object, sides) => {
            object.both(ChangeGrant, sides, |(grantee, grant)| states::grant(grantee, grant))
        }
        RequestChanged(request, requester, subject) => {
            let action = match request.status {
                RequestStatus::Open => OpenRequest,
                RequestStatus::Approved => ApproveRequest,
                RequestStatus::Declined => DeclineRequest,
                RequestStatus::Withdrawn => WithdrawRequest,
            };
            let object = request.object_id().map(|id| id.to_string());
            let id = object.or(request.role_key.as_ref().map(ToString::to_string));
            Target::<String>::new(id.unwrap_or_default(), subject)
                .after(action, states::request(request, &requester.name))
        }

        UserCreated(user, issuer) => {
            user.after(CreateUser, json!({ "username": user.name, "issuer": issuer }))
        }
        UserImported { user, is_active, origin } => user.after(
            CreateUser,
            json!({ "username": user.name, "isActive": is_active, ORIGIN: origin }),
        ),
        ImportMerged(grantee, origin) => {
            let is_user = matches!(grantee.id, GranteeId::User(_));
            let action = if is_user { UpdateUser } else { UpdateGroup };
            grantee.after(action, json!({ ORIGIN: origin }))
        }
        ProfileEdited(users) => Target::from(&users[1])
            .changing(UpdateUser, users, |user| states::profile(user, &users[0]))?,
        ActiveSet(user, flags) => {
            user.changing(UpdateUser, flags, |it| json!({ "isActive": it }))?
        }
        ExternalGroupsSet(user, groups) => {
            user.changing(UpdateUser, groups, |it| json!({ "externalGroups": it }))?
        }
        SubjectClaimSet(user, claim) => user.after(UpdateUser, json!({ "subjectClaim": claim })),
        Invited(user, until) => user.after(InviteUser, json!({ "expiresAt": until })),
        InvitationAccepted(user, kind) => {
            user.after(AcceptInvitation, json!({ "with": kind.to_string() }))
        }
        PasswordSet(user) => user.entry(SetPassword),
        SessionStarted(user, kind) => user.after(StartSession, json!({ "with": kind.to_string() })),
        TokenCreated(user, token) => user.after(CreateToken, states::token(token)),
        TokenRotated(user, token) => user.after(RotateToken, states::token(token)),
        TokenDeleted(user, token) => match token.kind {
            TokenKind::Personal => user.before(RevokeToken, states::token(token)),
            TokenKind::Password | TokenKind::Provider => user.entry(EndSession),
        },
        RoleGrantChanged(user, grant) => {
            let action = if matches!(grant, Deleted(_)) { RevokeRole } else { GrantRole };
            user.delta(action, grant, states::role_grant)
        }
        GroupChanged(Created(group)) => {
            Target::from(group).after(CreateGroup, json!({ "name": group.name }))
        }
        GroupChanged(Updated(groups)) => {
            Target::from(&groups[1]).changing(UpdateGroup, groups, states::group)?
        }
        GroupChanged(Deleted(group)) => {
            Target::from(group).before(DeleteGroup, json!({ "name": group.name }))
        }
        GroupImported(group, origin) => {
            group.after(CreateGroup, json!({ "name": group.name, ORIGIN: origin }))
        }
        MemberAdded(group, user) => group.after(AddMember, states::member(user)),
        MemberRemoved(group, user) => group.before(RemoveMember, states::member(user)),
        GroupRoleGranted(group, key) => group.after(GrantGroupRole, json!({ "role": key })),
        GroupRoleRevoked(group, key) => group.before(RevokeGroupRole, json!({ "role": key })),
        RoleChanged(Created(role)) => Target::from(role).after(CreateRole, states::role(role)),
        RoleChanged(Updated(roles)) => {
            Target::from(&roles[1]).changing(UpdateRole, roles, states::role)?
        }
        RoleChanged(Deleted(role)) => Target::from(role).before(DeleteRole, states::role(role)),
        CapabilityChanged(Created(new)) => {
            Target::from(new).after(CreateCapability, states::capability(new))
        }
        CapabilityChanged(Updated(both @ [_, new])) => {
            Target::from(new).changing(UpdateCapability, both, states::capability)?
        }
        CapabilityChanged(Deleted(old)) => {
            Target::from(old).before(DeleteCapability, states::capability(old))
        }
        MappingCreated(role, group) => {
            role.after(CreateMapping, json!({ "externalGroupId": group }))
        }
        MappingDeleted(role, group) => {
            role.before(DeleteMapping, json!({ "externalGroupId": group }))
        }
    })
}

fn by_kind(object: &Target<ObjectId>, on_corpus: Action, on_document: Action) -> Action {
    if matches!(object.id, ObjectId::Corpus(_)) { on_corpus } else { on_document }
}

/// The forms that an entry about a target takes, by the states that it keeps.
impl<I: Display> Target<I> {
    fn entry(&self, action: Action) -> Entry {
        let target = Target::new(self.id.to_string(), &self.name);
        Entry { action, target, before: None, after: None }
    }

    fn before(&self, action: Action, state: Value) -> Entry {
        Entry { before: Some(state), ..self.entry(action) }
    }

    fn after(&self, action: Action, state: Value) -> Entry {
        Entry { after: Some(state), ..self.entry(action) }
    }

    fn both<T, S: Into<Option<Value>>>(
        &self,
        action: Action,
        values: &[T; 2],
        state: impl Fn(&T) -> S,
    ) -> Entry {
        let [before, after] = values.each_ref().map(|value| state(value).into());
        Entry { before, after, ..self.entry(action) }
    }

    fn delta<T>(&self, action: Action, delta: &Delta<T>, state: fn(&T) -> Value) -> Entry {
        match delta {
            Delta::Created(new) => self.after(action, state(new)),
            Delta::Updated(values) => self.both(action, values, state),
            Delta::Deleted(old) => self.before(action, state(old)),
        }
    }

    /// Keeps the fields in which the states of two values differ. If there are none, there is no entry.
    fn changing<T>(
        &self,
        action: Action,
        values: &[T; 2],
        state: impl Fn(&T) -> Value,
    ) -> Option<Entry> {
        let states = values.each_ref().map(state);
        let differing = |state: &Value| {
            let mut fields = state.as_object()?.clone();
            fields.retain(|key, _| states[0][key] != states[1][key]);
            Some(Value::Object(fields))
        };
        (states[0] != states[1]).then(|| self.both(action, &states, differing))
    }
}

pub struct Entry {
    action: Action,
    target: Target<String>,
    pub(super) before: Option<Value>,
    pub(super) after: Option<Value>,
}

impl Entry {
    pub fn into_row(self, actor_id: Option<UserId>, proof: Option<&Proof>) -> AuditEntry {
        AuditEntry {
            id: EntryId::generate(),
            at: Timestamp::now(),
            actor_id,
            token_id: proof.and_then(|proof| proof.token),
            token_name: proof.and_then(|proof| proof.name.clone()),
            action: self.action.to_string(),
            target: self.target.id,
            searchable: folding::lines([self.target.name.as_str()]),
            target_name: self.target.name,
            state_before: self.before.map(|state| state.to_string()),
            state_after: self.after.map(|state| state.to_string()),
        }
    }
}
