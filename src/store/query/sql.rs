//! Statements written as text for both engines, which agree on `$1` and on nearly all else.
//!
//! Whatever a client has typed gets into a statement only as a parameter. The text itself holds parameter
//! numbers, the store's own constants, and integers such as ids, limits and permission masks.

use std::fmt;

use itertools::Itertools;
use sea_orm::sea_query::Expr;
use sea_orm::{
    ColumnTrait, ConnectionTrait, DbBackend, FromQueryResult, QueryResult, Statement,
    TryGetableMany, Value,
};

use crate::base::{Error, Id, Result};
use crate::policy::Permissions;
use crate::store::Tx;
use crate::text::folding;

/// The parameters of a statement that is being put together.
pub struct Sql<'a> {
    pub tx: &'a Tx,
    values: Vec<Value>,
}

/// Prints as its placeholder.
#[derive(Clone, Copy)]
pub struct Param {
    number: usize,
    is_postgres: bool,
}

/// Any number of ids or texts in one parameter, so that no limit on parameters is ever met and a statement
/// is prepared once, whatever the length of its lists.
#[derive(Clone, Copy)]
pub struct List(Param);

impl<'a> Sql<'a> {
    pub fn new(tx: &'a Tx) -> Self {
        Self { tx, values: Vec::new() }
    }

    pub fn is_postgres(&self) -> bool {
        self.tx.get_database_backend() == DbBackend::Postgres
    }

    pub fn bind(&mut self, value: impl Into<Value>) -> Param {
        self.values.push(value.into());
        Param { number: self.values.len(), is_postgres: self.is_postgres() }
    }

    /// A comment for a statement that may leave the last parameters unused. Statements are prepared once for each text,
    /// and PostgreSQL then expects the same number every time.
    pub fn arity(&self) -> String {
        format!("/* {} parameters */", self.values.len())
    }

    pub fn ids(&mut self, ids: impl IntoIterator<Item = impl Id>) -> List {
        List(self.bind(id_list(self.tx, ids)))
    }

    pub fn texts(&mut self, texts: Vec<String>) -> List {
        let list = if self.is_postgres() {
            texts.into()
        } else {
            Value::from(serde_json::Value::from(texts).to_string())
        };
        List(self.bind(list))
    }

    /// A table of pairs of ids, `a` and `b`, each with its position in the column `value`.
    pub fn pairs(&mut self, alias: &str, pairs: &[(Option<impl Id>, impl Id)]) -> String {
        // No id is 0, so a pair that lacks its first half matches no row.
        let pairs = pairs.iter().map(|&(a, b)| [a.map_or(0, Id::raw), b.raw()]);
        if self.is_postgres() {
            let (a, b): (Vec<i64>, Vec<i64>) = pairs.map(<(i64, i64)>::from).unzip();
            let (a, b) = (self.bind(a), self.bind(b));
            format!("unnest({a}, {b}) WITH ORDINALITY AS {alias}(a, b, value)")
        } else {
            let json = self.bind(format!("{:?}", pairs.collect::<Vec<_>>()));
            format!(
                "(SELECT value ->> 0 AS a, value ->> 1 AS b, key + 1 AS value FROM json_each({json})) AS {alias}"
            )
        }
    }

    /// A table with a text in the column `value` for each `id`.
    pub fn texts_by_id(&mut self, alias: &str, texts: Vec<(i64, String)>) -> String {
        if self.is_postgres() {
            let (ids, texts): (Vec<i64>, Vec<String>) = texts.into_iter().unzip();
            let (ids, texts) = (self.bind(ids), self.bind(texts));
            return format!("unnest({ids}, {texts}) AS {alias}(id, value)");
        }
        let entries = texts.into_iter().map(|(id, text)| (id.to_string(), text));
        let json = self.bind(serde_json::Value::from_iter(entries).to_string());
        format!("(SELECT CAST(key AS BIGINT) AS id, value FROM json_each({json})) AS {alias}")
    }

    /// A table with a text in the column `value` for each pair of ids, `a` and `b`.
    pub fn texts_by_pair(&mut self, alias: &str, rows: Vec<(i64, i64, String)>) -> String {
        if self.is_postgres() {
            let (a, b, texts): (Vec<i64>, Vec<i64>, Vec<String>) = rows.into_iter().multiunzip();
            let (a, b, texts) = (self.bind(a), self.bind(b), self.bind(texts));
            return format!("unnest({a}, {b}, {texts}) AS {alias}(a, b, value)");
        }
        let json = self.bind(serde_json::json!(rows).to_string());
        format!(
            "(SELECT value ->> 0 AS a, value ->> 1 AS b, value ->> 2 AS value FROM json_each({json})) AS {alias}"
        )
    }

    /// A condition: `column` is one of `ids`.
    pub fn among(&mut self, column: &str, ids: impl IntoIterator<Item = impl Id>) -> String {
        self.ids(ids).contain(column)
    }

    /// A condition: `column` is among what `query` selects. The query runs first, and its results
    /// are then looked up; PostgreSQL might otherwise walk the whole of the outer table.
    pub fn found_by(&self, column: &str, query: &str) -> String {
        if self.is_postgres() {
            format!("{column} = ANY(ARRAY({query}))")
        } else {
            format!("{column} IN ({query})")
        }
    }

    /// A condition: the folded text in `column` contains the folded `phrase`, taken literally.
    pub fn contains(&mut self, column: &str, phrase: &str) -> String {
        // Not LIKE, which crawls through a text that nearly matches at every step.
        any_of(folding::spellings(phrase).into_iter().map(|spelling| {
            let spelling = self.bind(spelling);
            format!("{} > 0", self.position(column, spelling))
        }))
    }

    /// A table with its alias, for SQLite to read along `index` where it would choose badly.
    pub fn along(&self, table: &str, index: &str) -> String {
        if self.is_postgres() { table.to_owned() } else { format!("{table} INDEXED BY {index}") }
    }

    /// Where `part` first occurs in `text`, from 1; or 0.
    pub fn position(&self, text: &str, part: Param) -> String {
        format!("{}({text}, {part})", if self.is_postgres() { "strpos" } else { "instr" })
    }

    /// A condition: `column` is one of `texts`.
    pub fn among_texts(&mut self, column: &str, texts: Vec<String>) -> String {
        self.texts(texts).contain(column)
    }

    /// An aggregate: the union of the sets of permissions in `column`.
    pub fn union_of(&self, column: &str) -> String {
        if self.is_postgres() {
            return format!("bit_or({column})");
        }
        let bits =
            Permissions::all().iter().map(|permission| Permissions::only(permission).as_repr());
        bits.map(|bit| format!("max({column} & {bit})")).join(" | ")
    }

    pub(in crate::store) fn statement(&self, text: String) -> Statement {
        Statement::from_sql_and_values(self.tx.get_database_backend(), text, self.values.clone())
    }

    pub async fn rows(&self, text: String) -> Result<Vec<QueryResult>> {
        Ok(self.tx.query_all_raw(self.statement(text)).await?)
    }

    /// Reads each row by the names of its columns.
    pub async fn all<T: FromQueryResult>(&self, text: String) -> Result<Vec<T>> {
        self.rows(text).await?.into_iter().map(|row| Ok(T::from_query_result(&row, "")?)).collect()
    }

    /// Reads each row as a value or a tuple.
    pub async fn tuples<T: TryGetableMany>(&self, text: String) -> Result<Vec<T>> {
        self.collect(text).await
    }

    /// [`Self::tuples`], into a set or a map.
    pub async fn collect<T: TryGetableMany, C: FromIterator<T>>(&self, text: String) -> Result<C> {
        self.rows(text).await?.into_iter().map(|row| Ok(row.try_get_many_by_index()?)).collect()
    }

    /// Reads some columns of integers, none NULL, from each of some tables, row after row. Each table comes
    /// as one value, since a driver takes longer over a short row than the database does. The budget is
    /// not asked, so there must be a bound on the rows.
    pub async fn integers<const N: usize>(
        &self,
        tables: [(&[&str], &str); N],
    ) -> Result<[Vec<i64>; N]> {
        let tables = tables.map(|(columns, from)| packed(columns, from));
        let statement = self.statement(format!("SELECT {}", tables.join(", ")));
        let mut tables = [const { Vec::new() }; N];
        for row in self.tx.fetch(statement, &|_| 0).await? {
            for (index, table) in tables.iter_mut().enumerate() {
                *table = unpack(&row.try_get_by_index::<String>(index)?)?;
            }
        }
        Ok(tables)
    }

    /// See [`Tx::write`].
    pub async fn write(&self, text: String) -> Result<()> {
        self.tx.write(self.statement(text)).await
    }

    pub async fn execute_all(&self, texts: impl IntoIterator<Item = String>) -> Result<()> {
        for text in Vec::from_iter(texts) {
            self.execute(text).await?;
        }
        Ok(())
    }

    /// Runs a statement at once, where [`Self::write`] may queue it.
    pub async fn run(&self, text: String) -> Result<()> {
        self.execute(text).await.map(drop)
    }

    /// Returns the number of rows changed.
    pub async fn execute(&self, text: String) -> Result<u64> {
        Ok(self.tx.execute_raw(self.statement(text)).await?.rows_affected())
    }
}

impl fmt::Display for Param {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The plus changes no value. It hides the value from SQLite's planner, which once a database
        // has been analyzed would otherwise prepare the statement again for each execution.
        write!(f, "{}${}", if self.is_postgres { "" } else { "+" }, self.number)
    }
}

impl List {
    /// A condition: `column` is one of them.
    pub fn contain(self, column: &str) -> String {
        if self.0.is_postgres {
            format!("{column} = ANY({})", self.0)
        } else {
            format!("{column} IN (SELECT value FROM json_each({}))", self.0)
        }
    }

    /// A table that has them in its column `value`.
    pub fn table(self, alias: &str) -> String {
        if self.0.is_postgres {
            format!("unnest({}) AS {alias}(value)", self.0)
        } else {
            format!("json_each({}) AS {alias}", self.0)
        }
    }
}

/// One value that holds some columns of integers, none NULL, of every row in `from`.
pub fn packed(columns: &[&str], from: &str) -> String {
    let row = format!("concat_ws(' ', {})", columns.join(", "));
    format!("(SELECT coalesce(string_agg({row}, ' '), '') FROM {from})")
}

/// The integers in a [`packed`] value.
pub fn unpack(packed: &str) -> Result<Vec<i64>> {
    let (mut rest, mut integers) = (packed.as_bytes(), Vec::with_capacity(packed.len() / 8));
    while !rest.is_empty() {
        let (integer, length) = atoi_simd::parse_prefix::<i64, false, false>(rest)
            .map_err(|_| Error::internal("a column is no integer"))?;
        integers.push(integer);
        rest = rest[length..].trim_ascii_start();
    }
    Ok(integers)
}

/// [`Sql::among`], for sea-orm's query builder.
pub fn among(tx: &Tx, column: impl ColumnTrait, ids: impl IntoIterator<Item = impl Id>) -> Expr {
    let condition = match tx.get_database_backend() {
        DbBackend::Postgres => "$1 = ANY($2)",
        _ => "? IN (SELECT value FROM json_each(+?))",
    };
    Expr::cust_with_exprs(condition, [column.into_expr(), Expr::val(id_list(tx, ids))])
}

/// An array on PostgreSQL, and JSON on SQLite.
fn id_list(tx: &Tx, ids: impl IntoIterator<Item = impl Id>) -> Value {
    let mut ids: Vec<i64> = ids.into_iter().map(Id::raw).collect();
    ids.sort_unstable();
    ids.dedup();
    match tx.get_database_backend() {
        DbBackend::Postgres => ids.into(),
        _ => format!("{ids:?}").into(),
    }
}

/// Selects the lowest ids of `rows`, which have an `id` and a `size`: at most `count`, and none once
/// their sizes add up to `bytes`.
pub fn batch(rows: &str, count: usize, bytes: usize) -> String {
    format!(
        "SELECT id FROM (
             SELECT id, sum(size) OVER (ORDER BY id) - size AS earlier
             FROM ({rows} ORDER BY 1 LIMIT {count}) sized
         ) summed WHERE earlier < {bytes}"
    )
}

/// A condition: there is a row in `from`, which refers to the outer row. The offset keeps PostgreSQL from
/// reading all that could match any outer row, which for someone with many grants is far more than a page.
pub fn probe(from: &str) -> String {
    format!("EXISTS (SELECT 1 FROM {from} LIMIT 1 OFFSET 0)")
}

/// A table with the `columns` of the one row in `from`. The offset keeps a planner from working a column out again
/// wherever it is used.
pub fn worked_out(columns: &str, from: &str) -> String {
    format!("(SELECT {columns} FROM {from} LIMIT 1 OFFSET 0) worked_out")
}

/// Both conditions. A planner may test the parts of an AND in any order, but `then` is not tested
/// on a row that fails `first`.
pub fn only_if(first: &str, then: &str) -> String {
    format!("CASE WHEN {first} THEN {then} ELSE FALSE END")
}

pub fn all_of(conditions: impl IntoIterator<Item = String>) -> String {
    join(conditions, " AND ", "TRUE")
}

pub fn any_of(conditions: impl IntoIterator<Item = String>) -> String {
    join(conditions, " OR ", "FALSE")
}

fn join(conditions: impl IntoIterator<Item = String>, operator: &str, if_none: &str) -> String {
    let conditions: Vec<String> = conditions.into_iter().collect();
    if conditions.is_empty() {
        if_none.to_owned()
    } else {
        format!("({})", conditions.join(operator))
    }
}
