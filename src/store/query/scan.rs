//! Walks along indexes, and merging them into one stream of keys that is read only as far as a page goes.

use itertools::Itertools;

use super::sql::{Sql, all_of};

/// A walk along one index, which yields keys in order.
pub struct Scan {
    pub key: &'static str,
    pub from: String,
    pub filter: Vec<String>,
    /// The permissions that a row of it grants.
    pub grants: &'static str,
    /// The column that the index leads with, and a query for its values, if there is a walk for each.
    /// Only a page of keys is taken from such a scan, so none of them may be excluded.
    pub for_each: Option<(&'static str, String)>,
}

impl Scan {
    pub fn of(key: &'static str, from: impl Into<String>, filter: Vec<String>) -> Self {
        Self { key, from: from.into(), filter, grants: "0", for_each: None }
    }

    /// Selects all its keys within `bounds`, as `id`.
    pub fn keys(&self, sql: &Sql<'_>, bounds: &[String]) -> String {
        let among = self.for_each.as_ref().map(|(column, values)| sql.found_by(column, values));
        let (key, within) = (self.key, self.within(bounds, among));
        match self.for_each.as_ref().filter(|_| sql.is_postgres()) {
            // Only the right index has this order. Where the column has few values, any other would seem as good.
            Some((column, _)) => {
                format!("SELECT id FROM (SELECT {key} AS id {within} ORDER BY {column}, 1) walks")
            }
            None => format!("SELECT {key} AS id {within}"),
        }
    }

    fn within(&self, bounds: &[String], more: Option<String>) -> String {
        let bounds = bounds.iter().map(|bound| format!("{} {bound}", self.key));
        format!(
            "FROM {} WHERE {}",
            self.from,
            all_of(self.filter.iter().cloned().chain(bounds).chain(more))
        )
    }

    /// Selects the first `limit` keys of all the walks, each once.
    fn first_keys(
        &self,
        sql: &Sql<'_>,
        (column, values): &(&str, String),
        bounds: &[String],
        order: &str,
        limit: usize,
    ) -> String {
        let key = self.key;
        if !sql.is_postgres() {
            // SQLite leaves each walk at its first key that is too late for the page. Without the second column it
            // would group the keys instead, and read them all.
            let walks = self.within(bounds, Some(sql.found_by(column, values)));
            return format!(
                "SELECT DISTINCT {key} AS id, 0 {walks} ORDER BY 1 {order} LIMIT {limit}"
            );
        }
        // The page ends no later than the `limit` first keys at which walks start.
        let (within, end) = if order == "ASC" { ("<=", i64::MAX) } else { (">=", 0) };
        let walk = self.within(bounds, Some(format!("{column} = walk.value")));
        format!(
            "WITH walks AS MATERIALIZED (
                 SELECT value, start FROM (SELECT DISTINCT * FROM ({values}) listed) walk (value),
                 LATERAL (SELECT {key} AS start {walk} ORDER BY 1 {order} LIMIT 1) first),
             last AS MATERIALIZED (SELECT coalesce(
                 (SELECT DISTINCT start FROM walks ORDER BY 1 {order} LIMIT 1 OFFSET {limit} - 1), {end}))
             SELECT DISTINCT id FROM walks walk, LATERAL (
                 SELECT {key} AS id {walk} AND {key} {within} (TABLE last) ORDER BY 1 {order} LIMIT {limit}) page
             WHERE walk.start {within} (TABLE last) ORDER BY 1 {order} LIMIT {limit}"
        )
    }
}

/// Scans that are a listing's only filter may still find rows that do not belong in it: those `among`
/// a few for which `condition` holds.
pub struct Exclusion {
    pub among: Scan,
    pub condition: String,
    /// A query that is quick, and gives a row whenever anything could be excluded.
    pub cause: String,
}

impl Exclusion {
    /// Selects the row with the key `id`, if it is excluded.
    pub fn of(&self, sql: &Sql<'_>, id: &str) -> String {
        format!("{} AND {}", self.among.keys(sql, &[format!("= {id}")]), self.condition)
    }

    /// A condition, for testing a few keys. Whether there is anything to exclude is asked only once.
    pub fn passes(&self, sql: &Sql<'_>, id: &str) -> String {
        format!("CASE WHEN {} THEN ({}) END IS NULL", self.is_possible(), self.of(sql, id))
    }

    pub fn is_possible(&self) -> String {
        // Not EXISTS, which PostgreSQL may answer by trying every row there is.
        format!("({} ORDER BY 1 LIMIT 1) IS NOT NULL", self.cause)
    }
}

/// Selects `id` and `granted` from all the scans, in order, for a page of `limit` keys. Both engines
/// merge them a row at a time, and stop when no more is asked for.
pub fn merged(
    sql: &mut Sql<'_>,
    scans: &[Scan],
    bounds: &[String],
    order: &str,
    limit: usize,
) -> String {
    // A limit that cuts nothing off, and whose value the planners do not see. It makes them merge.
    let sorted = format!("ORDER BY 1 {order} LIMIT {}", sql.bind(i64::MAX));
    let select = |scan: &Scan| {
        let granted = format!("CAST({} AS BIGINT) AS granted", scan.grants);
        let select = match &scan.for_each {
            Some(walks) => format!(
                "SELECT id, {granted} FROM ({}) walked",
                scan.first_keys(sql, walks, bounds, order, limit)
            ),
            None => format!("SELECT {} AS id, {granted} {}", scan.key, scan.within(bounds, None)),
        };
        if sql.is_postgres() { format!("SELECT * FROM ({select} {sorted}) scan") } else { select }
    };
    format!("{} {sorted}", scans.iter().map(select).join(" UNION ALL "))
}
