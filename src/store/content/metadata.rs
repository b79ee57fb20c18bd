//! The top-level values of metadata, in tables of their own, by which lists are narrowed and sorted.

use itertools::Itertools;
use serde_json::{Map, Value};

use crate::base::limits::METADATA_KEY;
use crate::base::{Kind, ObjectId, Result};
use crate::store::entity::{corpus_metadata, document_metadata};
use crate::store::query::listing::FEW;
use crate::store::query::{Sql, all_of, probe};
use crate::store::{self, Tx, objects};
use crate::text::json_key;

/// What the value of one key must be. Values are in the form of [`json_key`].
#[derive(Debug)]
pub struct Condition {
    pub key: String,
    /// If false, it must have no value.
    pub exists: bool,
    pub among: Option<Vec<String>>,
    /// Both included.
    pub between: Option<[String; 2]>,
}

fn table(kind: Kind) -> &'static str {
    if kind == Kind::Corpus { "corpus_metadata" } else { "document_metadata" }
}

impl Condition {
    /// The rows `m` with its key, and a condition on their values.
    fn parts(&self, sql: &mut Sql<'_>, kind: Kind) -> (String, String) {
        let among = self.among.as_deref().map(|values| match values {
            [only] => format!("m.value = {}", sql.bind(only)),
            _ => sql.among_texts("m.value", values.to_vec()),
        });
        let between = (self.between.as_ref())
            .map(|[low, high]| format!("m.value BETWEEN {} AND {}", sql.bind(low), sql.bind(high)));
        let rows = format!("{} m WHERE m.name = {}", table(kind), sql.bind(&self.key));
        (rows, all_of(among.into_iter().chain(between)))
    }

    /// A condition on the object whose id is in `column`.
    pub(super) fn holds(&self, sql: &mut Sql<'_>, kind: Kind, column: &str) -> String {
        let (rows, test) = self.parts(sql, kind);
        // IS TRUE keeps a planner from passing over all objects that have such a value.
        let is_one = self.among.as_ref().is_some_and(|values| values.len() == 1);
        let test = if is_one { test } else { format!("({test}) IS TRUE") };
        let found = probe(&format!("{rows} AND m.object_id = {column} AND {test}"));
        if self.exists { found } else { format!("NOT {found}") }
    }

    /// Selects the objects that have such a value.
    pub(super) fn matches(&self, sql: &mut Sql<'_>, kind: Kind) -> String {
        let (rows, test) = self.parts(sql, kind);
        format!("SELECT m.object_id FROM {rows} AND {test}")
    }
}

/// The condition that the fewest objects meet, if they are so few that a list is best found from them.
pub(super) async fn rare<'a>(
    tx: &Tx,
    kind: Kind,
    conditions: &'a [Condition],
) -> Result<Option<&'a Condition>> {
    let conditions = Vec::from_iter(conditions.iter().filter(|condition| condition.exists));
    if conditions.is_empty() {
        return Ok(None);
    }
    let mut sql = Sql::new(tx);
    let count = |(place, condition): (usize, &&Condition)| {
        // Without the order, PostgreSQL may hope to come across enough of them in the table.
        let some = format!("{} ORDER BY m.value LIMIT {FEW}", condition.matches(&mut sql, kind));
        format!("SELECT count(*), CAST({place} AS BIGINT) FROM ({some}) few")
    };
    let text = conditions.iter().enumerate().map(count).join(" UNION ALL ");
    let least = sql.tuples::<(i64, i64)>(text).await?.into_iter().min();
    Ok(least.filter(|&(count, _)| count < FEW as i64).map(|(_, place)| conditions[place as usize]))
}

/// A column to sort by: the value of `key` on the object whose id is in `column`. Those without one come last.
pub(super) fn value(
    sql: &mut Sql<'_>,
    kind: Kind,
    column: &str,
    key: &str,
    descending: bool,
) -> String {
    let last = if descending { json_key::LOWEST } else { json_key::HIGHEST };
    let (table, key) = (table(kind), sql.bind(key));
    format!(
        "coalesce((SELECT m.value FROM {table} m WHERE m.object_id = {column} AND m.name = {key}), '{last}')"
    )
}

/// A table of the objects that have `key`, with the columns `value` and `object_id` of its index.
pub(super) fn by_value(sql: &mut Sql<'_>, kind: Kind, key: &str) -> String {
    format!(
        "(SELECT m.value, m.object_id, o.* FROM {} m CROSS JOIN {} o WHERE m.name = {} AND o.id = m.object_id)",
        table(kind),
        objects::table(kind),
        sql.bind(key)
    )
}

fn entries(metadata: Option<&str>) -> Map<String, Value> {
    metadata.and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
}

/// The folders and the name of the file that a document came from.
pub(super) fn path(metadata: Option<&str>) -> Option<String> {
    Some(entries(metadata).get("path")?.as_str()?.replace('\0', " "))
}

/// The values of some objects, on their way into the tables.
#[derive(Default)]
pub(in crate::store) struct Values {
    corpora: Vec<corpus_metadata::Model>,
    documents: Vec<document_metadata::Model>,
}

impl Values {
    pub fn of(id: impl Into<ObjectId>, metadata: Option<&str>) -> Self {
        let mut values = Self::default();
        values.add(id.into(), metadata);
        values
    }

    /// Leaves out the keys that no filter can name.
    pub fn add(&mut self, id: ObjectId, metadata: Option<&str>) {
        for (name, value) in entries(metadata) {
            let is_named = name.chars().count() <= METADATA_KEY.max && !name.contains('\0');
            let Some(value) = json_key::of(&value).filter(|_| is_named) else { continue };
            match id {
                ObjectId::Corpus(object_id) => {
                    self.corpora.push(corpus_metadata::Model { object_id, name, value });
                }
                ObjectId::Document(object_id) => {
                    self.documents.push(document_metadata::Model { object_id, name, value });
                }
            }
        }
    }

    /// For objects that have none yet.
    pub async fn insert(self, tx: &Tx) -> Result<()> {
        store::insert(tx, self.corpora).await?;
        store::insert(tx, self.documents).await
    }
}

/// Puts the values of each object's metadata in the place of those that it had. All are of one kind.
pub(in crate::store) async fn replace(tx: &Tx, objects: &[(ObjectId, Option<&str>)]) -> Result<()> {
    let Some((first, _)) = objects.first() else { return Ok(()) };
    let (mut sql, mut values) = (Sql::new(tx), Values::default());
    let theirs = sql.among("object_id", objects.iter().map(|&(id, _)| id));
    sql.write(format!("DELETE FROM {} WHERE {theirs}", table(first.kind()))).await?;
    objects.iter().for_each(|&(id, metadata)| values.add(id, metadata));
    values.insert(tx).await
}
