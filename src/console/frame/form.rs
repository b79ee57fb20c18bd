//! Forms as templates draw them: fresh, or filled again with what was refused.

use std::fmt::Display;

use super::fields::Fields;
use super::page_request::PageRequest;
use super::words;
use crate::base::Error;

/// One option of a menu, or of a set of radio buttons or checkboxes.
pub struct Choice {
    pub value: String,
    pub label: String,
    pub hint: String,
    pub is_chosen: bool,
}

impl Choice {
    pub fn new(value: impl Display, label: impl Display) -> Self {
        let (value, label) = (value.to_string(), label.to_string());
        Self { value, label, hint: String::new(), is_chosen: false }
    }

    pub fn hint(self, hint: impl Display) -> Self {
        Self { hint: hint.to_string(), ..self }
    }

    pub fn chosen(self, is_chosen: bool) -> Self {
        Self { is_chosen, ..self }
    }
}

/// A form as a template draws it: fresh, or with the input that was just refused.
pub struct Form<'a> {
    pub name: &'a str,
    /// Tells apart the forms that a list repeats, and names what each is about.
    pub row: String,
    input: Option<&'a Fields>,
    refusal: Option<&'a Error>,
}

impl PageRequest {
    pub fn form<'a>(&'a self, name: &'a str) -> Form<'a> {
        self.row_form(name, "")
    }

    pub fn row_form<'a>(&'a self, name: &'a str, row: impl Display) -> Form<'a> {
        let row = row.to_string();
        let was_sent = self.input.get("form") == name && self.input.get("row") == row;
        let refusal = self.refusal.as_ref().filter(|_| was_sent);
        Form { name, row, input: refusal.map(|_| &self.input), refusal }
    }

    /// The form whose fields are the page's query.
    pub fn filters(&self) -> Form<'_> {
        let refusal = self.refusal.as_ref();
        Form { name: "filter", row: String::new(), input: Some(&self.query), refusal }
    }
}

impl Form<'_> {
    /// An element id that no other form on the page has.
    pub fn id(&self, part: &str) -> String {
        format!("{}-{}-{part}", self.name, self.row)
    }

    pub fn value(&self, field: &str, initial: impl Display) -> String {
        self.input.map_or_else(|| initial.to_string(), |input| input.get(field).to_owned())
    }

    pub fn is_ticked(&self, field: &str, value: &str, initial: &bool) -> bool {
        self.input.map_or(*initial, |input| input.all(field).iter().any(|sent| sent == value))
    }

    /// For a form that creates something. A refused one keeps its key, since an error can follow a
    /// change that was made, unless the key is what it was refused for.
    pub fn retry_key(&self) -> String {
        let is_spent = matches!(self.refusal, Some(Error::Conflict(_)));
        let sent =
            self.input.and_then(|input| input.filled("idempotencyKey")).filter(|_| !is_spent);
        sent.map_or_else(|| format!("{:032x}", rand::random::<u128>()), str::to_owned)
    }

    pub fn problem(&self, field: &str) -> Option<String> {
        let error = self.refusal?;
        let argument = match error {
            Error::BadInput { argument, .. } => *argument,
            Error::LimitExceeded { argument, .. } => (*argument)?,
            _ => return None,
        };
        (argument == field).then(|| words::problem(error))
    }
}
