//! Rows that the application has deleted, and that its database keeps with a mark.

use serde_json::Value;

use super::dump::{Fields, Row};
use super::layout::{Field, Model, Part};
use super::{bad_input, objects};
use crate::base::Timestamp;
use crate::base::wording::quoted;

const GONE: &str = "deleted delete del deletion removed trashed trash discarded inactive \
    deactivated disabled suspended banned";
const LIVE: &str = "active enabled alive live";
/// What stands around those words in a name, as in `is_removed` and `soft_deleted_at`.
const FILLERS: &str = "is was has been in as at on for soft marked pending scheduled flag date time \
    timestamp ts dt utc when";

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    /// True, or a time, once the row is deleted: django-safedelete and django-model-utils.
    Gone,
    /// True until then.
    Live,
    /// One of several words.
    Status,
}

impl Mark {
    fn named(field: &str) -> Option<Self> {
        let field = field.to_ascii_lowercase().replace(['_', '-', ' '], "");
        let is = |words: &str| words.split(' ').any(|word| is_word_among_fillers(&field, word));
        if is(GONE) {
            Some(Self::Gone)
        } else if is(LIVE) && LIVE.split(' ').any(|word| field.ends_with(word)) {
            Some(Self::Live)
        } else {
            is("status state").then_some(Self::Status)
        }
    }

    /// None if the value could mean either.
    fn says_deleted(self, value: &Value) -> Option<bool> {
        match (self, value) {
            (Self::Status, _) => {
                let status = value.as_str().unwrap_or_default();
                Some(Self::named(status) == Some(Self::Gone))
            }
            (Self::Live, _) => Some(value.is_null() || *value == false || *value == 0),
            (Self::Gone, Value::Null) => Some(false),
            (Self::Gone, Value::Bool(is_set)) => Some(*is_set),
            (Self::Gone, Value::Number(_)) => Some(*value != 0),
            (Self::Gone, Value::String(text)) if text.is_empty() => Some(false),
            // The epoch, or a time to come, may stand for "never".
            (Self::Gone, Value::String(text)) => objects::time(text)
                .filter(|&time| text.as_str() > "1970-01-02" && time <= Timestamp::now())
                .map(|_| true),
            (Self::Gone, _) => None,
        }
    }
}

/// Without regard to where words part, as in `isDeleted` and `softdeleted`.
fn is_word_among_fillers(name: &str, word: &str) -> bool {
    fn is_fillers(text: &str) -> bool {
        text.is_empty()
            || FILLERS
                .split_whitespace()
                .any(|filler| text.strip_prefix(filler).is_some_and(is_fillers))
    }
    name.split_once(word).is_some_and(|(before, after)| is_fillers(before) && is_fillers(after))
}

/// Whether a field's name shows that it says nothing else.
pub fn is_mark(field: &str) -> bool {
    Mark::named(field).is_some_and(|mark| mark != Mark::Status)
}

/// If the row is deleted, a sentence for the report that says how it shows. Guardian's tables have
/// no `model`.
pub fn why(row: &Row, fields: &Fields, model: Option<&Model>) -> anyhow::Result<Option<String>> {
    let chosen = model.filter(|model| model.is_chosen(Field::Deleted));
    let has = |field: &str| fields.names().any(|name| name == field);
    let mark = |name: &str| match (Mark::named(name), chosen) {
        (_, Some(model)) if name != model.field(Field::Deleted) => None,
        (None, Some(_)) => Some(Mark::Gone),
        // The `ActivatorModel` of django-extensions.
        (Some(Mark::Status), _) if name == "status" && has("deactivate_date") => Some(Mark::Live),
        // Django itself goes by that field of a user.
        (Some(Mark::Live), None)
            if model.is_some_and(|model| model.part == Part::User) && has("is_active") =>
        {
            None
        }
        (mark, _) => mark,
    };
    let remedy = || {
        let flag =
            |model: &Model| format!("; --field {}.deleted= takes every row as live", model.part);
        model.map(flag).unwrap_or_default()
    };
    for (name, mark) in fields.names().filter_map(|name| Some((name, mark(name)?))) {
        match mark.says_deleted(&fields.value(name)) {
            Some(false) => {}
            Some(true) => return Ok(Some(format!("`{name}` marks it as deleted{}", remedy()))),
            None => {
                return Err(bad_input(format!(
                    "`{name}` of {row} is {}, which may or may not mean that it is deleted{}",
                    quoted(&fields.text(name)),
                    remedy()
                )));
            }
        }
    }
    Ok(None)
}
