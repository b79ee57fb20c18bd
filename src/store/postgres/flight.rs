//! Several statements in one round trip.
//!
//! The driver sends a statement with parameters only once the one before is answered. A message of plain
//! text can hold many, and can execute those that have parameters. Their values are then written in
//! digits alone, so that no text is ever quoted.

use std::collections::VecDeque;

use futures_util::TryStreamExt;
use sea_orm::sea_query::ArrayType;
use sea_orm::sqlx::{self, AssertSqlSafe, Either, PgConnection};
use sea_orm::{QueryResult, Statement, Value};

use crate::wording;

/// The values of a call take at most this many bytes. Larger ones would double in size for little gain.
const SMALL: usize = 16 << 10;

/// As many as the driver keeps of its own, and more than any flight has.
const MOST_PREPARED: usize = 100;

/// A statement with its values spelled out.
pub struct Call {
    pub sql: String,
    types: String,
    values: String,
}

pub enum Step<'a> {
    /// One statement in the store's own words, whose rows are of no interest.
    Command(String),
    Call(&'a Call),
}

/// What one session has prepared for its calls, oldest first.
#[derive(Default)]
pub struct Calls {
    prepared: VecDeque<Prepared>,
    /// How many of the last were in a flight that was not seen to succeed.
    doubtful: usize,
}

struct Prepared {
    name: String,
    sql: String,
    types: String,
}

impl Call {
    /// None if its values are too large, or of a type that is not spelled.
    pub fn of(statement: &Statement) -> Option<Self> {
        let values = statement.values.as_ref().map_or(&[][..], |values| &values.0);
        if values.iter().map(size).sum::<usize>() > SMALL {
            return None;
        }
        let (types, values): (Vec<_>, Vec<_>) =
            values.iter().map(literal).collect::<Option<_>>()?;
        Some(Self { sql: statement.sql.clone(), types: listed(&types), values: listed(&values) })
    }
}

impl Calls {
    /// Gives the rows of each call among `steps`. The first that fails ends the flight.
    pub async fn fly(
        &mut self,
        connection: &mut PgConnection,
        steps: Vec<Step<'_>>,
    ) -> sqlx::Result<Vec<Vec<QueryResult>>> {
        self.prepared.truncate(self.prepared.len() - std::mem::take(&mut self.doubtful));
        let (mut statements, mut calls) = (Vec::new(), Vec::new());
        for step in steps {
            match step {
                Step::Command(command) => statements.push(command),
                Step::Call(call) => {
                    let name = self.name_of(call, &mut statements);
                    calls.push(statements.len());
                    statements.push(format!("EXECUTE {name}{}", call.values));
                }
            }
        }
        let mut arriving =
            sqlx::raw_sql(AssertSqlSafe(statements.join("; "))).fetch_many(connection);
        let (mut answers, mut rows, mut place) = (Vec::new(), Vec::new(), 0);
        while let Some(part) = arriving.try_next().await? {
            match part {
                Either::Right(row) => rows.push(row.into()),
                Either::Left(_end) => {
                    let rows = std::mem::take(&mut rows);
                    answers.extend(calls.contains(&place).then_some(rows));
                    place += 1;
                }
            }
        }
        self.doubtful = 0;
        Ok(answers)
    }

    /// Adds to `statements` what it takes to prepare `call`, unless that is done.
    fn name_of(&mut self, Call { sql, types, .. }: &Call, statements: &mut Vec<String>) -> String {
        let is_same = |known: &&Prepared| known.sql == *sql && known.types == *types;
        if let Some(known) = self.prepared.iter().find(is_same) {
            return known.name.clone();
        }
        if self.prepared.len() == MOST_PREPARED {
            let oldest = self.prepared.pop_front();
            statements.extend(oldest.map(|oldest| format!("DEALLOCATE {}", oldest.name)));
        }
        // A flight that was cancelled may have left its names behind.
        let name = format!("call_{:x}", rand::random::<u64>());
        statements.push(format!("PREPARE {name}{types} AS {sql}"));
        self.prepared.push_back(Prepared {
            name: name.clone(),
            sql: sql.clone(),
            types: types.clone(),
        });
        self.doubtful += 1;
        name
    }
}

/// In brackets, if there are any.
fn listed<T: std::borrow::Borrow<str>>(items: &[T]) -> String {
    if items.is_empty() { String::new() } else { format!(" ({})", items.join(", ")) }
}

fn size(value: &Value) -> usize {
    match value {
        Value::Bytes(Some(bytes)) => bytes.len(),
        Value::String(Some(text)) => text.len(),
        Value::Array(_, Some(items)) => items.iter().map(size).sum(),
        _ => size_of::<i64>(),
    }
}

/// The type of `value`, and its spelling.
fn literal(value: &Value) -> Option<(&'static str, String)> {
    let bytes = |bytes: &[u8]| format!("decode('{}', 'hex')", wording::hex(bytes));
    let text = |text: &str| format!("convert_from({}, 'UTF8')", bytes(text.as_bytes()));
    let (name, spelling) = match value {
        Value::Bool(value) => ("BOOLEAN", value.map(|value| value.to_string())),
        Value::Int(value) => ("INTEGER", value.map(|value| value.to_string())),
        Value::BigInt(value) => ("BIGINT", value.map(|value| value.to_string())),
        Value::Bytes(value) => ("BYTEA", value.as_deref().map(bytes)),
        Value::String(value) => ("TEXT", value.as_deref().map(text)),
        Value::Array(ArrayType::BigInt, Some(items)) => {
            let items = items.iter().map(|item| Some(literal(item)?.1));
            ("BIGINT[]", Some(format!("'{{{}}}'", items.collect::<Option<Vec<_>>>()?.join(", "))))
        }
        _ => return None,
    };
    Some((name, spelling.unwrap_or_else(|| "NULL".to_owned())))
}
