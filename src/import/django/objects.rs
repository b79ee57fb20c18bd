//! A dump's corpora and documents. Only their keys are kept in memory.

use std::collections::HashMap;
use std::rc::Rc;

use serde_json::{Value, json};

use super::bad_input;
use super::dump::{self, Fields, Row};
use super::layout::{Field, Layout, Model, Part};
use super::people::Who;
use crate::base::{Limit, Timestamp, UserId, limits};
use crate::import::report::Report;
use crate::service::import::{Identity, NewObject};
use crate::text;

/// An index into [`Objects::all`].
pub type What = u32;

pub struct Object {
    pub part: Part,
    key: Rc<str>,
    pub creator: Option<Who>,
    pub is_public: bool,
}

impl Object {
    pub fn external_id(&self, layout: &Layout) -> String {
        format!("{}:{}", layout.label(self.part), self.key)
    }
}

/// The index into an array that has one entry for corpora and one for documents.
pub fn slot(part: Part) -> usize {
    usize::from(part == Part::Document)
}

#[derive(Default)]
pub struct Objects {
    pub all: Vec<Object>,
    /// A deleted row has no place.
    keys: [HashMap<Rc<str>, Option<What>>; 2],
}

impl Objects {
    pub fn add(&mut self, row: &Row, part: Part, is_live: bool) -> anyhow::Result<()> {
        let key: Rc<str> = row.pk().map(Rc::from).ok_or_else(|| {
            bad_input(format!(
                "{row} has no `pk`, which grants name it by; dump without --natural-primary"
            ))
        })?;
        if text::prose("externalId", &row.to_string(), limits::EXTERNAL_ID).is_err() {
            return Err(bad_input(format!(
                "the `pk` of row {} cannot be part of an external id",
                row.number
            )));
        }
        let what = is_live.then_some(self.all.len() as What);
        if self.keys[slot(part)].insert(Rc::clone(&key), what).is_some() {
            return Err(bad_input(format!("{row} is in the dump twice")));
        }
        self.all.extend(is_live.then_some(Object { part, key, creator: None, is_public: false }));
        Ok(())
    }

    pub fn find(&self, part: Part, reference: &Value) -> Option<What> {
        self.keys[slot(part)].get(dump::key(reference)?.as_str()).copied()?
    }

    /// Whose row this is; none if it is deleted.
    pub fn of(&self, row: &Row, part: Part) -> anyhow::Result<Option<What>> {
        let found = row.pk().and_then(|pk| self.keys[slot(part)].get(pk.as_str()).copied());
        found.ok_or_else(|| anyhow::anyhow!("the dump changed while it was being read"))
    }
}

/// A time without an offset, as Django writes it where `USE_TZ` is off, is taken as UTC.
pub fn time(text: &str) -> Option<Timestamp> {
    Timestamp::parse_start(text).ok().or_else(|| format!("{text}Z").parse().ok())
}

fn fits(text: &str, limit: Limit) -> bool {
    text::foldable_start(text, limit.max).len() == text.len()
}

/// The metadata in which a title that must be cut is kept whole. None if it is too long even for that.
fn as_metadata(title: &str) -> Option<String> {
    text::prose("metadata", &json!({ "title": title }).to_string(), limits::METADATA).ok()
}

/// Refuses a row of which [`read`] would lose some text.
pub fn check_lengths(row: &Row, fields: &Fields, model: &Model) -> anyhow::Result<()> {
    for (field, limit) in [
        (Field::Title, limits::TITLE),
        (Field::Description, limits::DESCRIPTION),
        (Field::Text, limits::TEXT),
    ] {
        let whole = fields.text(model.field(field));
        let is_kept =
            fits(&whole, limit) || (field == Field::Title && as_metadata(&whole).is_some());
        if !is_kept {
            return Err(bad_input(format!(
                "the {field} of {row} is too long: the limit is {} characters. Shorten it, or pass \
                 --cut-long-texts, with which --dry-run lists every such row",
                limit.max
            )));
        }
    }
    Ok(())
}

/// Cuts its texts down to what the server allows, and reports where it had to.
pub fn read(
    row: &Row,
    model: &Model,
    creator: UserId,
    is_public: bool,
    report: &mut Report,
) -> anyhow::Result<NewObject> {
    let fields = row.fields()?;
    let whole_title = fields.text(model.field(Field::Title));
    let metadata =
        (!fits(&whole_title, limits::TITLE)).then(|| as_metadata(&whole_title)).flatten();
    let mut fitted = |field, limit: Limit| {
        let mut whole = fields.text(model.field(field));
        if whole.contains('\0') {
            whole = whole.replace('\0', "\u{fffd}");
            report.warn(row, &format!("NUL in the {field} is replaced with U+FFFD"))?;
        }
        let length = text::foldable_start(&whole, limit.max).len();
        if length < whole.len() {
            whole.truncate(length);
            let is_kept = field == Field::Title && metadata.is_some();
            let rest = if is_kept { ", and kept whole in `metadata`" } else { "" };
            report.warn(row, &format!("the {field} is cut to {} characters{rest}", limit.max))?;
        }
        anyhow::Ok(whole)
    };
    let title = fitted(Field::Title, limits::TITLE)?;
    let description = fitted(Field::Description, limits::DESCRIPTION)?;
    let text = fitted(Field::Text, limits::TEXT)?;
    let title = match text::required("title", &title, limits::TITLE) {
        Ok(title) => title,
        Err(_) => {
            report.warn(row, "it has no title, and so is titled with its external id")?;
            row.to_string()
        }
    };

    let mut time_of = |field| {
        let written = fields.text(model.field(field));
        let time = time(&written);
        if time.is_none() && !written.is_empty() {
            report.warn(row, &format!("`{}` holds no time", model.field(field)))?;
        }
        anyhow::Ok(time)
    };
    let (created_at, updated_at) = (time_of(Field::Created)?, time_of(Field::Updated)?);
    let created_at = created_at.or(updated_at).unwrap_or_else(Timestamp::now);
    let updated_at = updated_at.unwrap_or(created_at);
    let external_id = row.to_string();
    let identity = Identity { external_id, creator, is_public, created_at, updated_at, metadata };
    let slug = Some(fields.text(model.field(Field::Slug))).filter(|slug| !slug.is_empty());
    Ok(NewObject { identity, slug, title, description, text })
}
