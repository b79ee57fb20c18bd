//! Filters on metadata, and patches to it.

use serde_json::{Map, Value};

use crate::base::limits::{METADATA_BOUND, METADATA_CHOICES, METADATA_FILTERS, METADATA_KEY};
use crate::base::{Error, Result};
use crate::store::metadata::Condition;
use crate::text::{self, json_key};

const ARGUMENT: &str = "metadata";

/// What the value of a top-level key must be. Each part that is given must hold.
#[derive(Clone, Debug)]
pub struct MetadataFilter {
    pub key: String,
    pub equals: Option<Value>,
    pub among: Option<Vec<Value>>,
    pub at_least: Option<Value>,
    pub at_most: Option<Value>,
    pub exists: Option<bool>,
}

pub(super) fn conditions(filters: &[MetadataFilter]) -> Result<Vec<Condition>> {
    METADATA_FILTERS.check_argument(ARGUMENT, filters.len())?;
    filters.iter().map(MetadataFilter::checked).collect()
}

impl MetadataFilter {
    fn checked(&self) -> Result<Condition> {
        let key = text::prose(ARGUMENT, &self.key, METADATA_KEY)?;
        let (among, between) = (self.choices()?, self.range()?);
        let problem = match (self.exists, among.is_some() || between.is_some()) {
            (None, false) => {
                "a filter needs `equals`, `in`, `gte`, `lte` or `exists`; for null, use `exists: false`"
            }
            (Some(false), true) => "a filter with `exists: false` has no value to compare",
            (exists, _) => {
                return Ok(Condition { key, exists: exists.unwrap_or(true), among, between });
            }
        };
        Err(Error::bad_input(ARGUMENT, problem))
    }

    fn choices(&self) -> Result<Option<Vec<String>>> {
        let only = self.equals.as_ref().map(comparable).transpose()?;
        let Some(among) = &self.among else { return Ok(only.map(|only| vec![only])) };
        METADATA_CHOICES.check_argument(ARGUMENT, among.len())?;
        let mut among = among.iter().map(comparable).collect::<Result<Vec<_>>>()?;
        among.retain(|value| only.as_ref().is_none_or(|only| only == value));
        Ok(Some(among))
    }

    /// It holds only values of the type of its bounds.
    fn range(&self) -> Result<Option<[String; 2]>> {
        let low = self.at_least.as_ref().map(bound).transpose()?;
        let high = self.at_most.as_ref().map(bound).transpose()?;
        let mut types = low.iter().chain(&high).map(|bound| json_key::of_type(bound));
        let Some(all) = types.next() else { return Ok(None) };
        if types.any(|other| other != all) {
            return Err(Error::bad_input(ARGUMENT, "`gte` and `lte` must be of one type"));
        }
        let [lowest, highest] = all;
        Ok(Some([low.unwrap_or(lowest), high.unwrap_or(highest)]))
    }
}

fn comparable(value: &Value) -> Result<String> {
    let key = json_key::of(value).filter(|_| !value.is_array() && !value.is_object());
    key.ok_or_else(|| {
        Error::bad_input(ARGUMENT, "only strings, numbers and booleans can be compared")
    })
}

fn bound(value: &Value) -> Result<String> {
    let spelled = value.as_str().or(value.as_number().map(|number| number.as_str()));
    METADATA_BOUND.check_argument(ARGUMENT, spelled.unwrap_or_default().chars().count())?;
    comparable(value)
}

/// Applies a JSON merge patch (RFC 7396). Keys keep their order.
pub(super) fn patched(target: Value, patch: &Value) -> Value {
    let Value::Object(patch) = patch else { return patch.clone() };
    let mut target = if let Value::Object(entries) = target { entries } else { Map::new() };
    target.retain(|key, _| !patch.get(key).is_some_and(Value::is_null));
    for (key, change) in patch.iter().filter(|(_, change)| !change.is_null()) {
        let value = target.entry(key).or_insert(Value::Null);
        *value = patched(value.take(), change);
    }
    target.into()
}
