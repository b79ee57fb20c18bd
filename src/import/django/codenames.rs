//! Django's permissions, and what they are here.

use std::collections::HashMap;

use serde_json::Value;

use super::bad_input;
use super::dump::{self, Row};
use super::layout::{Layout, Part, model_name};
use crate::base::wording::list;
use crate::policy::{ALL, Permission};

const CONTENT_TYPE: &str = "contenttypes.contenttype";
const PERMISSION: &str = "auth.permission";
pub const MODELS: [&str; 2] = [CONTENT_TYPE, PERMISSION];

/// Django's own spelling first, and then OpenContracts'.
const VERBS: [(&str, Permission); 11] = [
    ("view", Permission::Read),
    ("add", Permission::Create),
    ("change", Permission::Update),
    ("delete", Permission::Remove),
    ("read", Permission::Read),
    ("create", Permission::Create),
    ("update", Permission::Update),
    ("remove", Permission::Remove),
    ("comment", Permission::Comment),
    ("publish", Permission::Publish),
    ("permission", Permission::Manage),
];

/// One `--permission`.
pub fn parse_meaning(text: &str) -> Result<(String, Permission), String> {
    let meaning = text.split_once('=').and_then(|(codename, name)| {
        let permission = ALL.iter().find(|known| known.granted_as().eq_ignore_ascii_case(name))?;
        Some((codename.to_owned(), permission))
    });
    let known = || list(ALL.iter().map(Permission::granted_as));
    meaning.ok_or_else(|| format!("expected CODENAME=PERMISSION; the permissions are {}", known()))
}

pub struct Codename {
    pub name: String,
    /// Of the model that it is for.
    pub label: String,
}

impl Codename {
    /// What it is on and what it allows, or else why it has no place.
    pub fn meaning(
        &self,
        layout: &Layout,
        given: &[(String, Permission)],
    ) -> Result<(Part, Permission), String> {
        let Self { name, label } = self;
        let part = layout.model(label).map(|model| model.part);
        let Some(part @ (Part::Corpus | Part::Document)) = part else {
            return Err(format!(
                "a permission on {label}, of which nothing is imported as a corpus or a document"
            ));
        };
        let verb = name.strip_suffix(model_name(label)).and_then(|verb| verb.strip_suffix('_'));
        let given = given.iter().find(|(known, _)| known == name).map(|known| known.1);
        let permission =
            given.or_else(|| Some(VERBS.iter().find(|known| Some(known.0) == verb)?.1));
        let unknown = || {
            format!("{name} means nothing here; --permission {name}=PERMISSION says what it allows")
        };
        permission.map(|permission| (part, permission)).ok_or_else(unknown)
    }
}

/// The rows by which a plain dump's references to permissions are understood.
#[derive(Default)]
pub struct Codenames {
    labels: HashMap<String, String>,
    /// Each with its reference to a content type.
    permissions: HashMap<String, (String, Value)>,
}

impl Codenames {
    /// For a row of one of [`MODELS`].
    pub fn add(&mut self, row: &Row) -> anyhow::Result<()> {
        // A row without a key is never looked up, but still says that its model exists.
        let (key, fields) = (row.pk().unwrap_or_else(|| row.to_string()), row.fields()?);
        if row.model == CONTENT_TYPE {
            self.labels
                .insert(key, format!("{}.{}", fields.text("app_label"), fields.text("model")));
        } else {
            self.permissions.insert(key, (fields.text("codename"), fields.value("content_type")));
        }
        Ok(())
    }

    /// Of every model that the dump speaks of, with rows or not.
    pub fn labels(&self) -> impl Iterator<Item = String> {
        let with_permissions = self.permissions.values().filter_map(|(_, model)| self.label(model));
        self.labels.values().cloned().chain(with_permissions)
    }

    /// Of the model that a reference to a content type names.
    pub fn label(&self, content_type: &Value) -> Option<String> {
        match content_type.as_array().map(Vec::as_slice) {
            Some([Value::String(app), Value::String(model)]) => Some(format!("{app}.{model}")),
            _ => self.labels.get(&dump::key(content_type)?).cloned(),
        }
    }

    /// Numbers differ from one database to the next, so there is no guessing what an unknown one means.
    pub fn get(
        &self,
        permission: &Value,
        row: &impl std::fmt::Display,
    ) -> anyhow::Result<Codename> {
        let found = match permission.as_array().map(Vec::as_slice) {
            Some([Value::String(name), Value::String(app), Value::String(model)]) => {
                Some(Codename { name: name.clone(), label: format!("{app}.{model}") })
            }
            _ => dump::key(permission).and_then(|key| {
                let (name, content_type) = self.permissions.get(&key)?;
                Some(Codename { name: name.clone(), label: self.label(content_type)? })
            }),
        };
        found.ok_or_else(|| {
            bad_input(format!(
                "{row} names the permission {permission}, which the dump does not describe. Dump \
                 auth.permission and contenttypes too, or use --natural-foreign"
            ))
        })
    }
}
