//! A stored audit entry as a sentence. It works from the action and the states, so that it also tells
//! the entries of earlier releases.

use serde_json::{Map, Value};

use super::Action;
use crate::store::audit::AuditEntry;

/// Ids that the entry also names in words, or that lead nowhere, and checksums.
const UNSHOWN: [&str; 9] = [
    "granteeId",
    "userId",
    "tokenId",
    "requestId",
    "labelId",
    "documentId",
    "sha256",
    "placedOnEdition",
    "contentType",
];
/// What the wording of a sentence conveys without quoting it.
const IMPLIED: [&str; 3] = ["isPublic", "isActive", "requester"];

pub type State = Map<String, Value>;

pub enum Piece<'a> {
    Words(&'static str),
    Subject,
    /// A key of the entry's states, and its value.
    Field(&'static str, Option<&'a Value>),
}

pub struct Sentence {
    pub before: State,
    pub after: State,
    pattern: &'static str,
}

impl Sentence {
    pub fn of(entry: &AuditEntry) -> Self {
        let [before, after] = [&entry.state_before, &entry.state_after].map(|state| {
            state.as_deref().and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
        });
        let pattern = entry.action.parse().map_or("changed {}", |it| pattern(it, &before, &after));
        Self { before, after, pattern }
    }

    pub fn pieces(&self) -> impl Iterator<Item = Piece<'_>> {
        self.pattern.split(['{', '}']).enumerate().map(|(index, piece)| {
            match piece.strip_prefix('-') {
                _ if index % 2 == 0 => Piece::Words(piece),
                _ if piece.is_empty() => Piece::Subject,
                Some(key) => Piece::Field(key, self.before.get(key)),
                None => Piece::Field(piece, self.after.get(piece).or(self.before.get(piece))),
            }
        })
    }

    /// The keys of the states that are worth showing and that the sentence does not tell.
    pub fn untold(&self) -> impl Iterator<Item = &str> {
        let added = self.after.keys().filter(|&key| !self.before.contains_key(key));
        self.before.keys().chain(added).map(String::as_str).filter(|key| {
            let tells = |piece| matches!(piece, Piece::Field(told, _) if told == *key);
            !UNSHOWN.contains(key) && !IMPLIED.contains(key) && !self.pieces().any(tells)
        })
    }
}

/// What the actor did. `{}` is the entry's subject, and `{key}` a field of its state: the later one, or
/// with `-` the earlier one.
fn pattern(action: Action, before: &State, after: &State) -> &'static str {
    use Action::*;
    let now = |key: &str| after.get(key).unwrap_or(&Value::Null);
    let is_for_role = now("permissions").as_array().is_none_or(Vec::is_empty);
    match action {
        CreateCorpus => "created the corpus {}",
        UpdateCorpus => "edited the corpus {}",
        DeleteCorpus => "deleted the corpus {}",
        RestoreCorpus => "restored the corpus {} from the trash",
        PurgeCorpus => "purged the corpus {} from the trash",
        SetCorpusAccess => "changed the access settings of {}",
        SetQuota => "changed the quota of {}",
        AddDocuments => "added {documentIds} to {}",
        RemoveDocuments => "took {documentIds} out of {}",
        CreateDocument => "created the document {}",
        UpdateDocument => "edited the document {}",
        DeleteDocument => "deleted the document {}",
        RestoreDocument => "restored the document {} from the trash",
        PurgeDocument => "purged the document {} from the trash",
        Link => "put {} into {corpusId}",
        Unlink => "took {} out of {corpusId}",
        GiveDocument if before.get("ownerCorpusId").is_some_and(Value::is_string) => {
            "moved {} from {-ownerCorpusId} to {ownerCorpusId}"
        }
        GiveDocument => "gave {} to {ownerCorpusId}",
        SetFile if after.is_empty() => "removed the file {name} from {}",
        SetFile if before.is_empty() => "uploaded the file {name} to {}",
        SetFile => "replaced the file {-name} of {} with {name}",
        RestoreRevision => "restored version {version} of {}",
        PurgeRevisions if before.contains_key("version") => "purged version {version} of {}",
        PurgeRevisions => "purged every earlier version of {}",
        SetExternalId => "changed the external id of {}",
        ChangeLabel if before.is_empty() => "created the label {name} in {}",
        ChangeLabel if after.is_empty() => "deleted the label {name} in {}",
        ChangeLabel => "edited a label in {}",
        CreateRemark => "added the {}",
        UpdateRemark if *now("isResolved") == true => "resolved the {}",
        UpdateRemark if *now("isResolved") == false => "reopened the {}",
        UpdateRemark => "edited the {}",
        DeleteRemark => "deleted the {}",
        CreateNote => "wrote a {}",
        UpdateNote => "edited a {}",
        DeleteNote => "deleted a {}",
        ChangeGrant if before.is_empty() => "gave {permissions} on {} to {grantee}",
        ChangeGrant if after.is_empty() => "removed the grant of {grantee} on {}",
        ChangeGrant if before.get("granteeId") != after.get("granteeId") => {
            "handed the grant of {-grantee} on {} over to {grantee}"
        }
        ChangeGrant => "changed the grant of {grantee} on {}",
        SetPublic if *now("isPublic") == true => "made {} public",
        SetPublic => "made {} private",
        CreateUser => "created the account {}",
        UpdateUser if *now("isActive") == true => "reactivated {}",
        UpdateUser if *now("isActive") == false => "deactivated {}",
        UpdateUser => "updated the account {}",
        InviteUser => "invited {}",
        AcceptInvitation => "accepted the invitation for {}",
        SetPassword => "set the password of {}",
        GrantRole => "gave {} the role {role}",
        RevokeRole => "took the role {role} from {}",
        StartSession => "signed in",
        EndSession => "ended a session of {}",
        CreateToken => "created the token {name} for {}",
        RevokeToken => "revoked the token {name} of {}",
        RotateToken => "replaced the secret of the token {name} of {}",
        CreateGroup => "created the group {}",
        UpdateGroup => "edited the group {}",
        DeleteGroup => "deleted the group {}",
        AddMember => "added {username} to the group {}",
        RemoveMember => "removed {username} from the group {}",
        GrantGroupRole => "gave the group {} the role {role}",
        RevokeGroupRole => "took the role {role} from the group {}",
        CreateCapability => "created the capability {}",
        UpdateCapability => "edited the capability {}",
        DeleteCapability => "deleted the capability {}",
        CreateRole => "created the role {}",
        UpdateRole => "edited the role {}",
        DeleteRole => "deleted the role {}",
        CreateMapping => "mapped the external group {externalGroupId} to the role {}",
        DeleteMapping => "stopped mapping the external group {externalGroupId} to the role {}",
        OpenRequest if is_for_role => "asked for the role {}",
        OpenRequest => "asked for {permissions} on {}",
        ApproveRequest if is_for_role => "approved the request of {requester} for the role {}",
        ApproveRequest => "approved the request of {requester} for {permissions} on {}",
        DeclineRequest if is_for_role => "declined the request of {requester} for the role {}",
        DeclineRequest => "declined the request of {requester} for {permissions} on {}",
        WithdrawRequest if is_for_role => "withdrew their request for the role {}",
        WithdrawRequest => "withdrew their request for {permissions} on {}",
    }
}
