//! Reading what a browser sent.

use std::fmt::Display;
use std::str::FromStr;

use url::form_urlencoded;

use crate::base::wording::quoted;
use crate::base::{Error, Expiry, Id, Result, Timestamp};
use crate::policy::role::RoleKey;
use crate::policy::{ALL, Permissions};
use crate::service::roles;

/// A query string or a posted form. Fields have the names of the API's arguments, so that an error
/// about an argument finds its field.
#[derive(Clone, Default)]
pub struct Fields(Vec<(String, String)>);

impl Fields {
    pub fn parse(query: &str) -> Self {
        Self(form_urlencoded::parse(query.as_bytes()).into_owned().collect())
    }

    /// Browsers send every line break as CRLF, which would count as an edit.
    pub fn posted(pairs: Vec<(String, String)>) -> Self {
        Self(pairs.into_iter().map(|(name, value)| (name, value.replace("\r\n", "\n"))).collect())
    }

    pub fn pairs(&self) -> &[(String, String)] {
        &self.0
    }

    pub fn all(&self, name: &str) -> Vec<String> {
        self.0.iter().filter(|field| field.0 == name).map(|field| field.1.clone()).collect()
    }

    /// None if the form has no such field.
    pub fn sent(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|field| field.0 == name).map(|field| field.1.as_str())
    }

    /// Empty if it is absent.
    pub fn get(&self, name: &str) -> &str {
        self.sent(name).unwrap_or_default()
    }

    pub fn filled(&self, name: &str) -> Option<&str> {
        Some(self.get(name)).filter(|value| !value.is_empty())
    }

    pub fn has(&self, name: &str) -> bool {
        self.filled(name).is_some()
    }

    pub fn id<I: Id>(&self, name: &'static str) -> Result<I> {
        I::parse(name, self.get(name))
    }

    pub fn optional_id<I: Id>(&self, name: &'static str) -> Result<Option<I>> {
        self.filled(name).map(|id| I::parse(name, id)).transpose()
    }

    /// Those of all the fields with this name that are filled.
    pub fn ids<I: Id>(&self, name: &'static str) -> Result<Vec<I>> {
        self.all(name).iter().filter(|id| !id.is_empty()).map(|id| I::parse(name, id)).collect()
    }

    pub fn role_key(&self, name: &'static str) -> Result<RoleKey> {
        roles::parse_key(name, self.get(name))
    }

    pub fn parsed<T: FromStr>(&self, name: &'static str) -> Result<Option<T>> {
        let parse = |text: &str| text.parse().map_err(|_| not_allowed(name, text));
        self.filled(name).map(parse).transpose()
    }

    pub fn permissions(&self) -> Result<Permissions> {
        let parse = |name: &String| {
            let found = ALL.iter().find(|permission| permission.granted_as() == name);
            found.ok_or_else(|| not_allowed("permissions", name))
        };
        self.all("permissions").iter().map(parse).collect()
    }

    /// A time, in UTC unless it has an offset, or a date. `parse` says which end of that day is meant.
    pub fn time(
        &self,
        name: &'static str,
        parse: fn(&str) -> Result<Timestamp, &'static str>,
    ) -> Result<Option<Timestamp>> {
        const EXAMPLE: &str = "give a date such as 2030-01-31, or a time such as 2030-01-31 17:00";
        let read = |text: &str| {
            let text = text.trim().trim_end_matches(" UTC");
            let time = ["", "Z", ":00Z"].iter().find_map(|end| parse(&format!("{text}{end}")).ok());
            time.ok_or_else(|| Error::bad_input(name, EXAMPLE))
        };
        self.filled(name).map(read).transpose()
    }

    pub fn expiry(&self) -> Result<Expiry> {
        Expiry::requested("expiresAt", self.time("expiresAt", Timestamp::parse_end)?)
    }

    pub fn without(&self, name: &str) -> Self {
        Self(self.0.iter().filter(|field| field.0 != name).cloned().collect())
    }

    pub fn with(&self, name: &str, value: impl Display) -> Self {
        let mut fields = self.without(name);
        fields.0.push((name.to_owned(), value.to_string()));
        fields
    }

    /// Without the cursors of any list.
    pub fn unpaged(&self) -> Self {
        let is_cursor = |name: &str| name.ends_with(".after") || name.ends_with(".before");
        Self(self.0.iter().filter(|field| !is_cursor(&field.0)).cloned().collect())
    }

    /// `path`, with the fields that hold something as its query.
    pub fn at(&self, path: &str) -> String {
        let filled = self.0.iter().filter(|field| !field.1.is_empty());
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(filled).finish();
        if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
    }
}

impl<'a> FromIterator<(&'a str, String)> for Fields {
    fn from_iter<I: IntoIterator<Item = (&'a str, String)>>(pairs: I) -> Self {
        Self(pairs.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
    }
}

pub fn not_allowed(name: &'static str, value: &str) -> Error {
    Error::bad_input(name, format!("{} is not allowed here", quoted(value)))
}

/// Turns "no such user" into an error of the field in which the name was typed.
pub fn unknown_user(field: &'static str) -> impl Fn(Error) -> Error {
    move |error| match error {
        Error::NotFound { noun: "user", name } if name.contains('@') => {
            Error::bad_input(field, format!("{} finds no user; try their username", quoted(&name)))
        }
        Error::NotFound { noun: "user", name } => {
            Error::bad_input(field, format!("there is no user named {}", quoted(&name)))
        }
        other => other,
    }
}
