//! A dump does not say which model a foreign key leads to. So a field that is taken for the creator
//! by its name alone is checked, or the user who has some organisation's number would pass for it.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::dump::{self, Fields, Row};
use super::layout::{Field, Model, Part, model_name};
use super::people::People;
use super::{Choices, bad_input};
use crate::base::wording::quoted;

/// Fields that often lead to something other than a user.
const VAGUE: [&str; 2] = ["owner", "author"];
/// How the names of models end that any such field may lead to.
const PERSONS: &str = "profile member employee staff person author creator";
/// How the names of models end that only a vague field may lead to.
const ORGANIZATIONS: &str = "organization organisation org company team tenant account workspace \
    department customer client owner";

/// What the guessed creator field of one model holds.
pub struct Creators<'a> {
    model: &'a Model,
    /// Each distinct reference by its key, with the first row that has it.
    references: BTreeMap<String, (Value, String)>,
    /// The other models that the field may lead to, each with how many of the references it has.
    others: BTreeMap<String, usize>,
}

impl<'a> Creators<'a> {
    /// None unless the model has such a field.
    pub fn of(model: &'a Model) -> Option<Self> {
        let is_guessed =
            !model.field(Field::Creator).is_empty() && !model.is_chosen(Field::Creator);
        is_guessed.then(|| Self { model, references: BTreeMap::new(), others: BTreeMap::new() })
    }

    fn field(&self) -> &str {
        self.model.field(Field::Creator)
    }

    fn is_vague(&self) -> bool {
        VAGUE.contains(&self.field())
    }

    /// For every corpus and document that is imported.
    pub fn add(&mut self, row: &Row, fields: &Fields) {
        let reference = fields.value(self.field());
        if let Some(key) = dump::key(&reference).filter(|_| row.model == self.model.label) {
            self.references.entry(key).or_insert_with(|| (reference, row.to_string()));
        }
    }

    /// In a later pass, for every row that is neither a user nor a grant.
    pub fn compare(&mut self, row: &Row) -> anyhow::Result<()> {
        let organizations = if self.is_vague() { ORGANIZATIONS } else { "" };
        let mut endings = PERSONS.split(' ').chain(organizations.split_whitespace());
        if !endings.any(|end| model_name(&row.model).ends_with(end)) {
            return Ok(());
        }
        let fields = row.fields()?;
        let natural = ["name", "slug"].map(|name| json!([fields.value(name)]).to_string());
        let named =
            row.pk().into_iter().chain(natural).find(|key| self.references.contains_key(key));
        // A profile that has its user's key leads to the same person.
        if named.is_some() && named != dump::key(&fields.value("user")) {
            *self.others.entry(row.model.clone()).or_default() += 1;
        }
        Ok(())
    }

    /// Refuses a doubtful field. The bar is higher where creators are to be given access.
    pub fn check(&self, people: &People, choices: &Choices) -> anyhow::Result<()> {
        let (mut users, mut unknown) = (Vec::new(), Vec::new());
        for known @ (reference, _) in self.references.values() {
            let is_user = people.find(Part::User, reference)?.is_some();
            if is_user { users.push(known) } else { unknown.push(known) }
        }
        let Some(first) = users.first().or(unknown.first().filter(|_| choices.creators_manage))
        else {
            return Ok(());
        };
        let is_natural = first.0.is_array();
        let is_strict = self.is_vague() || (choices.creators_manage && !is_natural);
        let other = self.others.iter().find(|(_, count)| **count >= self.references.len());

        let ((reference, row), reason) = match (unknown.first(), other) {
            _ if !is_natural && people.has_natural_keys() => {
                (first, "the dump names users by their natural keys".to_owned())
            }
            (Some(unknown), _) if is_strict => (unknown, "no user has that key".to_owned()),
            (_, Some((other, _))) if is_strict => (first, format!("{other} has the same keys")),
            _ if !is_natural && self.is_vague() && choices.creators_manage => {
                (first, "--creators-manage would give that user every permission".to_owned())
            }
            _ => return Ok(()),
        };
        let (field, part) = (self.field(), self.model.part);
        Err(bad_input(format!(
            "`{field}` of {row} is {}, which may not be a user, and {reason}. Pass --field \
             {part}.creator={field} if it names the creator, or --field {part}.creator= if no field does",
            quoted(&dump::key(reference).unwrap_or_default())
        )))
    }
}
