//! Subjects, actions and resources, as requests give them.
//!
//! Every part is optional to the parser, since what is missing from one evaluation of a batch fails
//! only that one. What is missing is bad input, whereas a type or an action that we lack is not found.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::base::{Error, Result, limits};
use crate::policy::{ALL, Permission};
use crate::service::questions::Among;

/// An object that is accepted, and has no bearing on a decision.
#[derive(Deserialize, Serialize, ToSchema)]
#[schema(value_type = Object)]
pub struct Ignored(Map<String, Value>);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct Subject {
    /// `user`.
    #[schema(required, nullable = false)]
    r#type: Option<String>,
    /// An id or a username. A search for subjects ignores it.
    id: Option<String>,
    properties: Option<Ignored>,
}

#[derive(Deserialize, Serialize, ToSchema)]
pub struct Action {
    /// `create`, `read`, `update`, `delete`, `comment`, `publish` or `permission`.
    #[schema(required, nullable = false)]
    name: Option<String>,
    properties: Option<Ignored>,
}

#[derive(Deserialize, Serialize, ToSchema)]
pub struct Resource {
    /// `corpus` or `document`.
    #[schema(required, nullable = false)]
    r#type: Option<String>,
    /// An id or an external id. A search for resources ignores it.
    id: Option<String>,
    properties: Option<ResourceProperties>,
}

#[derive(Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ResourceProperties {
    /// The id or external id of the corpus in whose context to take a document.
    corpus_id: Option<String>,
}

fn required<T>(argument: &'static str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| Error::bad_input(argument, "it is missing"))
}

fn unknown(noun: &'static str, name: &str) -> Error {
    Error::NotFound { noun, name: name.chars().take(limits::NAME.max).collect() }
}

/// The parts of a request. The outer result of each reader fails for what is missing, and the inner
/// for what is unknown, so that a request is checked in full before anything is looked up.
#[derive(Clone, Copy)]
pub struct Entities<'a> {
    pub subject: Option<&'a Subject>,
    pub action: Option<&'a Action>,
    pub resource: Option<&'a Resource>,
}

impl<'a> Entities<'a> {
    /// Each that is absent is taken whole from `defaults`.
    pub fn or(self, defaults: Self) -> Self {
        Self {
            subject: self.subject.or(defaults.subject),
            action: self.action.or(defaults.action),
            resource: self.resource.or(defaults.resource),
        }
    }

    pub fn subject_type(self) -> Result<Result<()>> {
        let of_type =
            required("subject.type", required("subject", self.subject)?.r#type.as_deref())?;
        Ok(if of_type == "user" { Ok(()) } else { Err(unknown("type of subject", of_type)) })
    }

    pub fn subject_id(self) -> Result<&'a str> {
        required("subject.id", required("subject", self.subject)?.id.as_deref())
    }

    pub fn permission(self) -> Result<Result<Permission>> {
        let name = required("action.name", required("action", self.action)?.name.as_deref())?;
        let permission = ALL.iter().find(|&permission| action_name(permission) == name);
        Ok(permission.ok_or_else(|| unknown("action", name)))
    }

    pub fn among(self) -> Result<Result<Among<'a>>> {
        let resource = required("resource", self.resource)?;
        let context = resource.properties.as_ref().and_then(|given| given.corpus_id.as_deref());
        Ok(match required("resource.type", resource.r#type.as_deref())? {
            "corpus" => Ok(Among::Corpora),
            "document" => Ok(Among::Documents(context)),
            other => Err(unknown("type of resource", other)),
        })
    }

    pub fn resource_id(self) -> Result<&'a str> {
        required("resource.id", required("resource", self.resource)?.id.as_deref())
    }
}

pub fn action_name(permission: Permission) -> String {
    permission.granted_as().to_ascii_lowercase()
}
