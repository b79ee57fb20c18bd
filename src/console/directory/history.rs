//! An entry of the audit log as a sentence, with names in place of ids.

use std::collections::HashMap;

use serde_json::{Map, Value};

use crate::base::{CorpusId, DocumentId, Key, Result, Timestamp, UserId, wording};
use crate::console::frame::page_request::PageRequest;
use crate::console::frame::words;
use crate::policy::{ALL, Permission, Permissions, Requirement};
use crate::service::audit::Action;
use crate::service::audit_log::AuditEntry;
use crate::service::{corpora, documents, roles, users};

/// Of the documents of one entry.
const NAMED_DOCUMENTS: usize = 3;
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
/// The log holds only a fingerprint of these.
const WITHHELD: [&str; 3] = ["text", "geometry", "metadata"];

type State = Map<String, Value>;

fn states(entry: &AuditEntry) -> [State; 2] {
    [&entry.state_before, &entry.state_after].map(|state| {
        state.as_deref().and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
    })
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

pub enum Part {
    Words(String),
    Name(String),
    Subject(String),
}

/// A field that the sentence does not tell. A value that stayed the same is only in `after`.
pub struct Difference {
    pub label: String,
    pub before: Option<String>,
    pub after: Option<String>,
}

pub struct Story {
    /// None for the server itself.
    pub actor: Option<String>,
    pub sentence: Vec<Part>,
    pub differences: Vec<Difference>,
}

/// What the viewer knows the ids and role keys of some entries by.
pub struct Names(HashMap<String, String>);

impl Names {
    pub async fn in_entries(request: &PageRequest, entries: &[AuditEntry]) -> Result<Self> {
        let (mut people, mut holders, mut addresses) = (Vec::new(), Vec::new(), Vec::new());
        for entry in entries {
            people.extend(entry.actor_id);
            let (corpus, states) = (CorpusId::from_text(&entry.target), states(entry));
            let values = states.iter().flat_map(State::values).flat_map(|value| match value {
                Value::Array(items) => &items[..items.len().min(NAMED_DOCUMENTS)],
                one => std::slice::from_ref(one),
            });
            for id in values.filter_map(Value::as_str) {
                people.extend(UserId::from_text(id));
                holders.extend(CorpusId::from_text(id));
                let ways = DocumentId::from_text(id).map(|id| [(id, None), (id, corpus)]);
                addresses.extend(ways.into_iter().flatten());
            }
        }
        let (caller, mut names) = (&request.caller, HashMap::new());
        for (id, user) in users::mentioned(caller, &people).await? {
            names.insert(id.to_string(), words::person(&user));
        }
        for (id, corpus) in corpora::find(caller, &holders).await? {
            names.insert(id.to_string(), corpus.title.clone());
        }
        for ((id, _), document) in documents::find(caller, &addresses).await? {
            names.insert(id.to_string(), document.title.clone());
        }
        if request.meets(Requirement::INSPECT_USERS) {
            let graph = roles::graph(caller).await?;
            names.extend(graph.iter().map(|role| (role.key.to_string(), role.name.clone())));
        }
        Ok(Self(names))
    }

    pub fn tell(&self, entry: &AuditEntry) -> Story {
        let [before, after] = states(entry);
        let action = entry.action.parse::<Action>().ok();
        let pattern = action.map_or("changed {}", |action| pattern(action, &before, &after));
        let (mut sentence, mut told) = (Vec::new(), vec!["isPublic", "isActive", "requester"]);
        for (index, piece) in pattern.split(['{', '}']).enumerate() {
            let key = piece.trim_start_matches('-');
            sentence.push(match piece {
                _ if index % 2 == 0 => Part::Words(piece.to_owned()),
                "" if entry.target_name.is_empty() => Part::Subject("something unnamed".to_owned()),
                "" => Part::Subject(entry.target_name.clone()),
                _ => {
                    told.push(key);
                    let value = after.get(key).filter(|_| key == piece).or(before.get(key));
                    Part::Name(value.and_then(|value| self.legible(key, value)).unwrap_or_default())
                }
            });
        }

        let difference = |key: &String| {
            let [old, new] = [&before, &after].map(|state| self.legible(key, state.get(key)?));
            let label = words::field(key);
            if WITHHELD.contains(&key.as_str()) {
                let is_edit = before.contains_key(key) && after.contains_key(key);
                return is_edit.then(|| Difference {
                    label,
                    before: None,
                    after: Some("changed".into()),
                });
            }
            let only = if old.is_none() { &new } else { &old };
            let repeats_subject = only.as_ref() == Some(&entry.target_name)
                && before.contains_key(key) != after.contains_key(key);
            let was_emptied = old.is_some() && after.contains_key(key);
            (only.is_some() && !repeats_subject).then(|| Difference {
                label,
                before: old.filter(|old| Some(old) != new.as_ref()),
                after: new.or_else(|| was_emptied.then(|| "none".to_owned())),
            })
        };
        let keys = before.keys().chain(after.keys().filter(|&key| !before.contains_key(key)));
        let untold =
            keys.filter(|key| !told.contains(&key.as_str()) && !UNSHOWN.contains(&key.as_str()));
        Story {
            actor: entry.actor_id.and_then(|id| self.0.get(&id.to_string()).cloned()),
            sentence,
            differences: untold.filter_map(difference).collect(),
        }
    }

    /// None for a value that says nothing.
    fn legible(&self, key: &str, value: &Value) -> Option<String> {
        let text = match (key, value) {
            (_, Value::Null) => String::new(),
            (_, Value::Bool(is_so)) => if *is_so { "yes" } else { "no" }.to_owned(),
            ("size", Value::Number(bytes)) => words::size(bytes.as_u64()?),
            (_, Value::Number(number)) => number.to_string(),
            (_, Value::String(text)) => self.term(key, text).unwrap_or_else(|| text.clone()),
            ("permissions" | "afterExpiry", Value::Array(names)) => {
                let is_named = |one: &Permission| names.contains(&one.granted_as().into());
                wording::list(words::permissions(
                    &ALL.iter().filter(is_named).collect::<Permissions>(),
                ))
            }
            ("documentIds", Value::Array(ids)) => self.documents(ids),
            (_, Value::Array(items)) => {
                wording::list(items.iter().filter_map(|item| self.legible(key, item)))
            }
            (_, Value::Object(_)) => value.to_string(),
        };
        Some(text).filter(|text| !text.is_empty())
    }

    /// None for what people typed, which stays as it is.
    fn term(&self, key: &str, text: &str) -> Option<String> {
        let name = self.0.get(text).cloned();
        match key {
            "corpusId" | "ownerCorpusId" => name.or(Some("a hidden or deleted corpus".to_owned())),
            "creatorId" | "placedBy" | "role" | "implies" => name,
            "expiresAt" | "until" => text.parse().ok().map(Timestamp::to_minute),
            "documentPolicy" => Some(words::policy(text.parse().ok()?).0.to_owned()),
            "readAccess" | "writeAccess" | "uploadAccess" => {
                Some(words::level(text.parse().ok()?).to_owned())
            }
            "source" | "with" | "warnings" => Some(text.to_lowercase().replace('_', " ")),
            _ => None,
        }
    }

    fn documents(&self, ids: &[Value]) -> String {
        let known = ids.iter().take(NAMED_DOCUMENTS).filter_map(|id| self.0.get(id.as_str()?));
        let mut names: Vec<String> = known.cloned().collect();
        match (ids.len() - names.len()) as u64 {
            0 => {}
            rest if names.is_empty() => names.push(words::documents(rest)),
            rest => names.push(words::count(rest, "other document", "other documents")),
        }
        wording::list(names)
    }
}
