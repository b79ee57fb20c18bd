//! What each change records about itself.

use std::fmt;

use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use crate::base::{EntryId, Id, Key, ObjectId, Timestamp, UserId, wording};
use crate::policy::role::Role;
use crate::store::audit::AuditEntry;
use crate::store::groups::Group;
use crate::store::identity::Proof;
use crate::store::live::notices::{Notice, Topic};
use crate::store::objects::Object;
use crate::store::users::User;
use crate::text::folding;

/// The names are stored and shown, so they never change.
#[derive(Clone, Copy, Debug, strum::Display, strum::EnumString, strum::VariantNames)]
pub enum Action {
    #[strum(to_string = "corpus.create")]
    CreateCorpus,
    #[strum(to_string = "corpus.update")]
    UpdateCorpus,
    #[strum(to_string = "corpus.delete")]
    DeleteCorpus,
    #[strum(to_string = "corpus.restore")]
    RestoreCorpus,
    #[strum(to_string = "corpus.purge")]
    PurgeCorpus,
    #[strum(to_string = "corpus.set_access")]
    SetCorpusAccess,
    #[strum(to_string = "corpus.set_quota")]
    SetQuota,
    #[strum(to_string = "corpus.add_documents")]
    AddDocuments,
    #[strum(to_string = "corpus.remove_documents")]
    RemoveDocuments,
    #[strum(to_string = "document.create")]
    CreateDocument,
    #[strum(to_string = "document.update")]
    UpdateDocument,
    #[strum(to_string = "document.delete")]
    DeleteDocument,
    #[strum(to_string = "document.restore")]
    RestoreDocument,
    #[strum(to_string = "document.purge")]
    PurgeDocument,
    #[strum(to_string = "document.link")]
    Link,
    #[strum(to_string = "document.unlink")]
    Unlink,
    #[strum(to_string = "document.give")]
    GiveDocument,
    #[strum(to_string = "document.set_file")]
    SetFile,
    #[strum(to_string = "revision.restore")]
    RestoreRevision,
    #[strum(to_string = "revision.purge")]
    PurgeRevisions,
    #[strum(to_string = "external_id.set")]
    SetExternalId,
    #[strum(to_string = "label.change")]
    ChangeLabel,
    #[strum(to_string = "remark.create")]
    CreateRemark,
    #[strum(to_string = "remark.update")]
    UpdateRemark,
    #[strum(to_string = "remark.delete")]
    DeleteRemark,
    #[strum(to_string = "note.create")]
    CreateNote,
    #[strum(to_string = "note.update")]
    UpdateNote,
    #[strum(to_string = "note.delete")]
    DeleteNote,
    #[strum(to_string = "grant.change")]
    ChangeGrant,
    #[strum(to_string = "public.change")]
    SetPublic,
    #[strum(to_string = "user.create")]
    CreateUser,
    #[strum(to_string = "user.update")]
    UpdateUser,
    #[strum(to_string = "user.invite")]
    InviteUser,
    #[strum(to_string = "user.accept_invitation")]
    AcceptInvitation,
    #[strum(to_string = "user.set_password")]
    SetPassword,
    #[strum(to_string = "user.grant_role")]
    GrantRole,
    #[strum(to_string = "user.revoke_role")]
    RevokeRole,
    #[strum(to_string = "session.start")]
    StartSession,
    #[strum(to_string = "session.end")]
    EndSession,
    #[strum(to_string = "token.create")]
    CreateToken,
    #[strum(to_string = "token.revoke")]
    RevokeToken,
    #[strum(to_string = "token.rotate")]
    RotateToken,
    #[strum(to_string = "group.create")]
    CreateGroup,
    #[strum(to_string = "group.update")]
    UpdateGroup,
    #[strum(to_string = "group.delete")]
    DeleteGroup,
    #[strum(to_string = "group.add_member")]
    AddMember,
    #[strum(to_string = "group.remove_member")]
    RemoveMember,
    #[strum(to_string = "group.grant_role")]
    GrantGroupRole,
    #[strum(to_string = "group.revoke_role")]
    RevokeGroupRole,
    #[strum(to_string = "capability.create")]
    CreateCapability,
    #[strum(to_string = "capability.update")]
    UpdateCapability,
    #[strum(to_string = "capability.delete")]
    DeleteCapability,
    #[strum(to_string = "role.create")]
    CreateRole,
    #[strum(to_string = "role.update")]
    UpdateRole,
    #[strum(to_string = "role.delete")]
    DeleteRole,
    #[strum(to_string = "mapping.create")]
    CreateMapping,
    #[strum(to_string = "mapping.delete")]
    DeleteMapping,
    #[strum(to_string = "request.open")]
    OpenRequest,
    #[strum(to_string = "request.approve")]
    ApproveRequest,
    #[strum(to_string = "request.decline")]
    DeclineRequest,
    #[strum(to_string = "request.withdraw")]
    WithdrawRequest,
}

/// What an entry is about, with the name that it had at the time.
#[derive(Clone)]
pub struct Target {
    id: String,
    name: String,
}

impl Target {
    pub fn new(id: impl ToString, name: &str) -> Self {
        Self { id: id.to_string(), name: name.to_owned() }
    }
}

impl From<&Object> for Target {
    fn from(object: &Object) -> Self {
        Self::new(object.id(), object.title())
    }
}

impl From<&User> for Target {
    fn from(user: &User) -> Self {
        Self::new(user.id, &user.username)
    }
}

impl From<&Group> for Target {
    fn from(group: &Group) -> Self {
        Self::new(group.id, &group.name)
    }
}

impl From<&Role> for Target {
    fn from(role: &Role) -> Self {
        Self::new(&role.key, &role.name)
    }
}

pub struct Entry {
    action: Action,
    target: Target,
    before: Option<Value>,
    after: Option<Value>,
    concerned: Vec<String>,
}

impl Entry {
    pub fn new(action: Action, target: impl Into<Target>) -> Self {
        Self { action, target: target.into(), before: None, after: None, concerned: Vec::new() }
    }

    pub fn before(self, state: impl Into<Option<Value>>) -> Self {
        Self { before: state.into(), ..self }
    }

    pub fn after(self, state: impl Into<Option<Value>>) -> Self {
        Self { after: state.into(), ..self }
    }

    /// Keeps the fields in which two states differ. If there are none, there is no entry.
    pub fn changing(self, before: &Value, after: &Value) -> Option<Self> {
        let differing = |state: &Value| -> Value {
            let fields = state.as_object().into_iter().flatten();
            let differs = |(key, _): &(&String, &Value)| before[key] != after[key];
            fields
                .filter(differs)
                .map(|(key, value)| (key.clone(), value.clone()))
                .collect::<Map<_, _>>()
                .into()
        };
        (before != after).then(|| self.before(differing(before)).after(differing(after)))
    }

    /// Names what the change bears on besides its target: the grantees of a grant, the member of a
    /// group, or the corpora of a deleted document.
    pub fn concerning(self, ids: impl IntoIterator<Item = impl Id>) -> Self {
        Self { concerned: ids.into_iter().map(|id| id.to_string()).collect(), ..self }
    }

    /// Whose permissions, or credentials, it may have changed. Every new action must say.
    pub fn notices(&self) -> Vec<Notice> {
        use Action::*;
        let (target, concerned) = (Topic::of(&self.target.id), self.concerned.iter());
        match self.action {
            CreateCorpus | DeleteCorpus | SetCorpusAccess | SetQuota | CreateDocument | Link
            | Unlink | GiveDocument | SetPublic | UpdateUser | SetPassword | GrantRole
            | RevokeRole | EndSession | RevokeToken | RotateToken | DeleteGroup
            | GrantGroupRole | RevokeGroupRole | UpdateRole | DeleteRole => {
                vec![target.into()]
            }
            ChangeGrant => concerned.map(|grantee| Notice(target, Topic::of(grantee))).collect(),
            AddMember | RemoveMember => concerned.map(|user| Topic::of(user).into()).collect(),
            RestoreCorpus => vec![target.into(), Topic::restored_corpora().into()],
            DeleteDocument | RestoreDocument => {
                concerned.map(Topic::size_of).chain([target]).map(Into::into).collect()
            }
            AddDocuments | RemoveDocuments => vec![Topic::size_of(&self.target.id).into()],
            UpdateGroup => vec![target.into(), Topic::mappings().into()],
            CreateMapping | DeleteMapping => vec![Topic::mappings().into()],
            PurgeCorpus | PurgeDocument | UpdateCorpus | UpdateDocument | SetFile
            | RestoreRevision | PurgeRevisions | SetExternalId | ChangeLabel | CreateRemark
            | UpdateRemark | DeleteRemark | CreateNote | UpdateNote | DeleteNote | CreateUser
            | StartSession | CreateToken | CreateGroup | CreateRole | OpenRequest
            | ApproveRequest | DeclineRequest | WithdrawRequest | InviteUser | AcceptInvitation
            | CreateCapability | UpdateCapability | DeleteCapability => Vec::new(),
        }
    }

    /// The log's readers may have no right to a description or a remark, so it only says that one has changed.
    fn drop_content(&mut self) {
        let keys: &[&str] = match self.action {
            Action::UpdateRemark => &["text", "geometry"],
            _ if ObjectId::from_text(&self.target.id).is_some() => &["description"],
            _ => &[],
        };
        for key in keys {
            let [before, after] = [&mut self.before, &mut self.after]
                .map(|state| state.as_mut()?.as_object_mut()?.shift_remove(*key));
            if let (Some(_), Some(_), Some(state)) = (before, after, &mut self.after) {
                state[format!("{key}Changed")] = true.into();
            }
        }
    }

    pub fn into_row(mut self, actor_id: Option<UserId>, proof: Option<&Proof>) -> AuditEntry {
        self.drop_content();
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

/// Tells a text from any other. It prints as what stands for the text in the audit log, whose readers may not be
/// allowed to read that.
pub struct Fingerprint {
    size: usize,
    pub sha256: String,
}

impl Fingerprint {
    pub fn of(content: &str) -> Self {
        Self { size: content.len(), sha256: hex::encode(Sha256::digest(content)) }
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes, SHA-256 {:.16}…", self.size, self.sha256)
    }
}

pub fn fingerprint(content: &str) -> String {
    Fingerprint::of(content).to_string()
}
