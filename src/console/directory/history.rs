//! An entry of the audit log as a sentence, with names in place of ids.

use std::collections::HashMap;

use serde_json::Value;

use crate::base::{CorpusId, DocumentId, Key, Result, Timestamp, UserId, wording};
use crate::console::frame::page_request::PageRequest;
use crate::console::frame::words;
use crate::policy::{ALL, Permission, Permissions, Requirement};
use crate::service::audit_log::AuditEntry;
use crate::service::events::redaction::WITHHELD;
use crate::service::events::sentence::{Piece, Sentence};
use crate::service::{corpora, documents, roles, users};

/// Of the documents of one entry.
const NAMED_DOCUMENTS: usize = 3;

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
            let corpus = CorpusId::from_text(&entry.target);
            let Sentence { before, after, .. } = Sentence::of(entry);
            let values = before.values().chain(after.values()).flat_map(|value| match value {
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
        let sentence = Sentence::of(entry);
        let Sentence { before, after, .. } = &sentence;
        let part = |piece| match piece {
            Piece::Words(words) => Part::Words(words.to_owned()),
            Piece::Subject if entry.target_name.is_empty() => {
                Part::Subject("something unnamed".to_owned())
            }
            Piece::Subject => Part::Subject(entry.target_name.clone()),
            Piece::Field(key, value) => {
                Part::Name(value.and_then(|value| self.legible(key, value)).unwrap_or_default())
            }
        };
        let difference = |key: &str| {
            let [old, new] = [before, after].map(|state| self.legible(key, state.get(key)?));
            let label = words::field(key);
            if WITHHELD.contains(&key) {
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
        Story {
            actor: entry.actor_id.and_then(|id| self.0.get(&id.to_string()).cloned()),
            sentence: sentence.pieces().map(part).collect(),
            differences: sentence.untold().filter_map(difference).collect(),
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
