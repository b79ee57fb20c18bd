//! Turns a filtered table into a page, or into one page for each of many parents. Either way it
//! takes one statement for the rows and one for the count, and reads no row beyond the page.

use std::collections::HashMap;

use itertools::Itertools;
use sea_orm::{DbErr, FromQueryResult, QueryResult, TryGetable, Value};

use super::scan::{self, Exclusion, Scan};
use super::sql::{Sql, all_of};
use crate::base::{Id, Mark, ObjectId, Page, Place, Result, Wants, Window};
use crate::store::db::transaction::whole_size;
use crate::text::collation;

/// How a filter refers to the parent whose page is being made.
pub const PARENT: &str = "parent.value";

/// In a listing that has scans and no filter, a column: all that the scans found granted on a row.
pub const SCANNED_GRANTS: &str = "found.granted";

/// Up to this many rows are quick to gather and sort.
pub const FEW: usize = 1_000;
/// How many rows of the table are tried for each that a page needs.
const TRIES: usize = 100;
/// Fewer keys than this are counted by the server.
const HANDED_OVER: usize = 20_000;

/// A place in a list.
pub trait Bound {
    /// Of the sort column, if the list has one, and of the key.
    fn values(&self) -> Vec<Value>;
}

impl<K: Clone + Into<Value>> Bound for K {
    fn values(&self) -> Vec<Value> {
        vec![self.clone().into()]
    }
}

impl Bound for Place {
    fn values(&self) -> Vec<Value> {
        let mark = self.mark.as_ref().map(|mark| match mark {
            Mark::CreatedAt(time) | Mark::UpdatedAt(time) => Value::from(*time),
            Mark::Title(title) => collation::title_key(title).into(),
            Mark::Rank(rank) => Value::from(*rank),
            Mark::Metadata(_, value) => value.into(),
        });
        mark.into_iter().chain([self.id.into()]).collect()
    }
}

/// The first column of a row.
#[derive(Clone)]
pub struct First<T>(pub T);

impl<T: TryGetable> FromQueryResult for First<T> {
    fn from_query_result(row: &QueryResult, _: &str) -> Result<Self, DbErr> {
        row.try_get_by_index(0).map(Self)
    }
}

/// Reads the column with this name as a mark.
pub type ReadMark = Box<dyn Fn(&QueryResult, &str) -> Result<Mark> + Send + Sync>;

pub struct Listing<'a> {
    pub sql: Sql<'a>,
    pub columns: String,
    pub from: String,
    /// The column that sorts the rows and tells them apart.
    pub key: String,
    /// A column that sorts them before the key does.
    pub sort: Option<String>,
    /// If that is none of the rows' own columns, the page gets the mark of each.
    pub mark: Option<ReadMark>,
    pub filter: Vec<String>,
    /// If there are any, only rows whose key one of them finds are looked at.
    pub scans: Vec<Scan>,
    pub exclusion: Option<Exclusion>,
    /// The table along its index in the order of the list. If the scans find many rows, a page is
    /// first looked for among the next few there.
    pub in_order: Option<Scan>,
    /// If that index is another table's: its columns for the sort and the key. The rows that it lacks come last.
    pub in_order_by: Option<[String; 2]>,
    pub descending: bool,
}

impl<'a> Listing<'a> {
    pub fn new(
        sql: Sql<'a>,
        columns: impl Into<String>,
        from: impl Into<String>,
        key: &str,
    ) -> Self {
        Self {
            sql,
            columns: columns.into(),
            from: from.into(),
            key: key.to_owned(),
            filter: Vec::new(),
            scans: Vec::new(),
            exclusion: None,
            sort: None,
            mark: None,
            in_order: None,
            in_order_by: None,
            descending: false,
        }
    }

    pub fn newest_first(self) -> Self {
        Self { descending: true, ..self }
    }

    /// For a filter whose index on PostgreSQL ends in `(id + 0)`. No other has that order, so the planner cannot walk
    /// the primary key instead, in the belief that every value is common.
    pub fn keep_to_own_index(&mut self) {
        if self.sql.is_postgres() {
            self.key += " + 0";
        }
    }

    /// Keeps the rows where `column` equals `value`, if there is one.
    pub fn equal(&mut self, column: &str, value: Option<impl Into<Value>>) {
        if let Some(value) = value {
            self.filter.push(format!("{column} = {}", self.sql.bind(value)));
        }
    }

    /// Keeps the rows where `column` contains `phrase`, if there is one.
    pub fn search(&mut self, column: &str, phrase: Option<&str>) {
        self.filter.extend(phrase.map(|phrase| self.sql.contains(column, phrase)));
    }

    pub async fn page<T: FromQueryResult>(
        mut self,
        window: &Window<impl Bound>,
    ) -> Result<Page<T>> {
        let mut total = None;
        if window.wants != Wants::Rows {
            total = self.total().await?;
        }
        let mut rows = Vec::new();
        if window.wants != Wants::Count {
            self.try_next_rows(window).await?;
            let rest = self.clauses(window);
            rows =
                self.sql.rows(format!("SELECT {}{} {rest}", self.columns, self.marked())).await?;
        }
        self.page_of(&rows, total, window)
    }

    /// The further columns from which marks are read.
    fn marked(&self) -> String {
        let sort = self.sort.as_ref().filter(|_| self.mark.is_some());
        sort.map(|sort| format!(", {sort} AS sorted_by, {} AS listed_by", self.key))
            .unwrap_or_default()
    }

    fn page_of<T: FromQueryResult, K>(
        &self,
        rows: &[QueryResult],
        total: Option<u64>,
        window: &Window<K>,
    ) -> Result<Page<T>> {
        let items = rows.iter().map(|row| T::from_query_result(row, ""));
        let mut page = window.page(items.collect::<Result<_, DbErr>>()?, total);
        if let Some(read) = &self.mark {
            for row in rows {
                page.criteria.marks.insert(row.try_get_by("listed_by")?, read(row, "sorted_by")?);
            }
        }
        Ok(page)
    }

    /// A page of a listing whose only column is an id.
    pub async fn ids<I: TryGetable>(self, window: &Window<impl Bound>) -> Result<Page<I>> {
        self.page(window).await?.try_map(|First(id)| Ok(id))
    }

    /// One page for each of `parents`, in their order. `column` holds a row's parent, and an index
    /// must lead with it and the key.
    pub async fn pages<T: FromQueryResult>(
        mut self,
        column: &str,
        parents: &[impl Id],
        window: &Window<impl Bound>,
    ) -> Result<Vec<Page<T>>> {
        if let [only] = parents {
            let only = self.sql.bind(only.raw()).to_string();
            self.filter.insert(0, format!("{column} = {PARENT}"));
            for part in self.filter.iter_mut().chain(&mut self.sort) {
                *part = part.replace(PARENT, &only);
            }
            return Ok(vec![self.page(window).await?]);
        }
        let parent = self.sql.ids(parents.iter().copied()).table("parent");
        let keys: Vec<i64> = parents.iter().map(|parent| parent.raw()).collect();
        self.pages_of(&parent, format!("{column} = {PARENT}"), &keys, window).await
    }

    /// Like [`Self::pages`], where it takes two ids to name a parent.
    pub async fn pages_by_pair<T: FromQueryResult>(
        mut self,
        [a, b]: [&str; 2],
        parents: &[(Option<impl Id>, impl Id)],
        window: &Window<impl Bound>,
    ) -> Result<Vec<Page<T>>> {
        let parent = self.sql.pairs("parent", parents);
        let positions: Vec<i64> = (1..).take(parents.len()).collect();
        self.pages_of(&parent, format!("{a} = parent.a AND {b} = parent.b"), &positions, window)
            .await
    }

    /// `parents` are values of [`PARENT`] in the table `parent`; `belongs` matches a row to one.
    async fn pages_of<T: FromQueryResult>(
        mut self,
        parent: &str,
        belongs: String,
        parents: &[i64],
        window: &Window<impl Bound>,
    ) -> Result<Vec<Page<T>>> {
        self.filter.insert(0, belongs.clone());

        let mut totals: HashMap<i64, i64> = HashMap::new();
        if window.wants != Wants::Rows && !parents.is_empty() {
            let text = format!("SELECT {PARENT}, ({}) FROM {parent}", self.count());
            totals.extend(self.sql.tuples::<(i64, i64)>(text).await?);
        }
        let mut rows: HashMap<i64, Vec<QueryResult>> = HashMap::new();
        if window.wants != Wants::Count && !parents.is_empty() {
            let (rest, order) = (self.clauses(window), self.order(window));
            let Self { columns, from, key, .. } = &self;
            let (first, sorted) = (self.sort.as_deref().unwrap_or(key), self.order_by(window));
            let text = if self.sql.is_postgres() {
                format!(
                    "SELECT page.*, {PARENT} AS listed_under FROM {parent},
                     LATERAL (SELECT {columns}, {first} AS sorted_by, {key} AS listed_by {rest}) page
                     ORDER BY sorted_by {order}, listed_by {order}"
                )
            } else {
                let marked = self.marked();
                // SQLite has no LATERAL, but runs a correlated IN once for each parent.
                format!(
                    "SELECT {columns}{marked}, {PARENT} AS listed_under FROM {parent} CROSS JOIN {from}
                     WHERE {belongs} AND {key} IN (SELECT {key} {rest})
                     ORDER BY {sorted}"
                )
            };
            // A parent that comes again gets a copy of its page.
            let copies = parents.iter().copied().counts();
            let weigh = |row: &QueryResult| {
                let copies =
                    row.try_get_by("listed_under").ok().and_then(|parent: i64| copies.get(&parent));
                whole_size(row) * copies.unwrap_or(&1)
            };
            for row in self.sql.tx.fetch(self.sql.statement(text), &weigh).await? {
                let parent = row.try_get_by("listed_under")?;
                rows.entry(parent).or_default().push(row);
            }
        }
        let page = |id: i64| {
            let total = totals.get(&id).map(|total| total.unsigned_abs());
            self.page_of(rows.get(&id).map_or(&[], Vec::as_slice), total, window)
        };
        parents.iter().copied().map(page).collect()
    }

    async fn total(&self) -> Result<Option<u64>> {
        if self.is_scans_alone() && !self.sql.is_postgres() {
            return self.count_here().await;
        }
        Ok(self.sql.tuples(self.count()).await?.pop().map(i64::unsigned_abs))
    }

    /// SQLite takes three times as long to tell keys apart as to hand them over. So it counts them only
    /// if they are many or may be excluded, and otherwise gives 0 and then the keys.
    async fn count_here(&self) -> Result<Option<u64>> {
        let exclusion = self.exclusion.as_ref().map_or("FALSE".to_owned(), Exclusion::is_possible);
        let (count, keys) = (self.count(), self.scanned_keys(&[], "UNION ALL"));
        let answer = format!(
            "(SELECT CASE WHEN {exclusion} OR count(*) = {HANDED_OVER} THEN ({count})
                          ELSE concat_ws(' ', 0, string_agg(id, ' ')) END AS answer
              FROM ({keys} LIMIT CASE WHEN {exclusion} THEN 0 ELSE {HANDED_OVER} END))"
        );
        let [mut answer] = self.sql.integers([(&["answer"], &answer)]).await?;
        let Some((counted, keys)) = answer.split_first_mut() else { return Ok(None) };
        // Each scan is in order already, so this only merges them.
        keys.sort();
        Ok(Some(counted.unsigned_abs() + keys.chunk_by(i64::eq).count() as u64))
    }

    fn count(&self) -> String {
        if !self.is_scans_alone() {
            let (arity, condition) = (self.sql.arity(), self.condition(&[]));
            return format!("SELECT count(*) {arity} FROM {} WHERE {condition}", self.from);
        }
        let all = format!(
            "SELECT count(DISTINCT id) FROM ({}) found",
            self.scanned_keys(&[], "UNION ALL")
        );
        let Some(exclusion) = &self.exclusion else { return all };
        let (possible, excluded) = (exclusion.is_possible(), exclusion.of(&self.sql, "found.id"));
        format!(
            "SELECT CASE WHEN {possible} THEN ({all} WHERE NOT EXISTS ({excluded})) ELSE ({all}) END"
        )
    }

    fn order<K>(&self, window: &Window<K>) -> &'static str {
        if self.descending == window.from_end { "ASC" } else { "DESC" }
    }

    fn sort_columns(&self) -> impl Iterator<Item = &str> {
        self.sort.as_deref().into_iter().chain([self.key.as_str()])
    }

    fn order_by<K>(&self, window: &Window<K>) -> String {
        let mut columns =
            self.sort_columns().map(|column| format!("{column} {}", self.order(window)));
        columns.join(", ")
    }

    /// What the sort columns are compared with, to lie between the cursors.
    fn bounds<K: Bound>(&mut self, window: &Window<K>) -> Vec<String> {
        let (later, earlier) = if self.descending { ("<", ">") } else { (">", "<") };
        let bound = |(operator, cursor): (&str, &Option<K>)| {
            let values = cursor.as_ref()?.values().into_iter();
            let values: Vec<_> = values.map(|value| self.sql.bind(value).to_string()).collect();
            Some(format!("{operator} ({})", values.join(", ")))
        };
        [(later, &window.after), (earlier, &window.before)].into_iter().filter_map(bound).collect()
    }

    fn within(&self, bounds: &[String]) -> Vec<String> {
        let columns = self.sort_columns().join(", ");
        bounds.iter().map(|bound| format!("({columns}) {bound}")).collect()
    }

    /// Gathering all that the scans find takes long for someone who sees much, and walking the table
    /// for someone who sees little. This walks a short way, unless there is little to gather, and if
    /// that fills the page, keeps its keys in place of the scans.
    async fn try_next_rows<K: Bound>(&mut self, window: &Window<K>) -> Result<()> {
        let Some(table) = self.in_order.take() else { return Ok(()) };
        let columns = match self.in_order_by.take() {
            Some(_) if window.from_end => return Ok(()),
            Some(columns) => columns.to_vec(),
            None => self.sort_columns().map(str::to_owned).collect(),
        };
        let (bounds, limit) = (self.bounds(window), window.size + 1);
        let within = bounds.iter().map(|bound| format!("({}) {bound}", columns.join(", ")));
        let sorted =
            columns.iter().map(|column| format!("{column} {}", self.order(window))).join(", ");
        let (key, mut tries) = (&self.key, (TRIES * limit).to_string());
        if !self.scans.is_empty() {
            let scanned = self.scanned_keys(&[], "UNION ALL");
            tries = format!(
                "CASE WHEN (SELECT count(*) FROM ({scanned} LIMIT {FEW}) few) < {FEW} THEN 0 ELSE {tries} END"
            );
        }
        let text = format!(
            "SELECT {key} FROM (SELECT * FROM {} WHERE {} ORDER BY {sorted} LIMIT {tries}) {}
             WHERE {} ORDER BY {sorted} LIMIT {limit}",
            table.from,
            all_of(table.filter.into_iter().chain(within)),
            key.split('.').next().unwrap_or(key),
            all_of(self.filter.clone()),
        );
        let keys: Vec<ObjectId> = self.sql.tuples(text).await?;
        if keys.len() == limit {
            (self.scans, self.filter) = (Vec::new(), vec![self.sql.among(key, keys)]);
        }
        Ok(())
    }

    /// All of the statement for a page that follows its columns.
    fn clauses<K: Bound>(&mut self, window: &Window<K>) -> String {
        let bounds = self.bounds(window);
        let (from, key, order, limit) =
            (&self.from, &self.key, self.order(window), window.size + 1);

        if self.is_scans_alone() {
            let union = self.sql.union_of("granted");
            let passes = all_of(
                self.exclusion.as_ref().map(|exclusion| exclusion.passes(&self.sql, "scanned.id")),
            );
            let scanned = scan::merged(&mut self.sql, &self.scans, &bounds, order, limit);
            let found = format!(
                "SELECT id, {union} AS granted FROM ({scanned}) scanned
                 GROUP BY id HAVING {passes} ORDER BY id {order} LIMIT {limit}"
            );
            return format!(
                "FROM ({found}) found CROSS JOIN {from} WHERE {key} = found.id ORDER BY found.id {order}"
            );
        }
        // Where PostgreSQL expects fewer rows than the limit, it may fetch and sort all that there are. A limit
        // that it cannot see keeps it to the index.
        let is_hidden = self.sql.is_postgres() && self.sort.is_none() && self.scans.is_empty();
        let limit =
            if is_hidden { self.sql.bind(limit as i64).to_string() } else { limit.to_string() };
        format!(
            "FROM {from} WHERE {} ORDER BY {} LIMIT {limit}",
            self.condition(&bounds),
            self.order_by(window)
        )
    }

    /// Then they are merged in order, and go no further than the page.
    fn is_scans_alone(&self) -> bool {
        self.filter.is_empty() && self.sort.is_none() && !self.scans.is_empty()
    }

    /// The filter, for the rows within `bounds`.
    fn condition(&self, bounds: &[String]) -> String {
        let mut filter = self.filter.clone();
        let is_by_key = self.sort.is_none() && !self.scans.is_empty();
        if !is_by_key {
            filter.extend(self.within(bounds));
        }
        if !self.scans.is_empty() {
            let keys = self.scanned_keys(if is_by_key { bounds } else { &[] }, "UNION");
            filter.push(self.sql.found_by(&self.key, &keys));
        }
        all_of(filter)
    }

    fn scanned_keys(&self, bounds: &[String], union: &str) -> String {
        let mut selects = self.scans.iter().map(|scan| scan.keys(&self.sql, bounds));
        selects.join(&format!(" {union} "))
    }
}
