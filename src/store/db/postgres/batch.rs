//! Several statements in one round trip.
//!
//! The driver sends a statement with parameters only once the one before is answered. A message of plain
//! text can hold many, and can execute those that have parameters. PostgreSQL logs a message that fails, so
//! only numbers and flags are written into it. Texts and bytes go ahead of it in one parameter, which takes
//! one more round trip, and wait in a setting of the transaction.

use std::collections::VecDeque;

use futures_util::TryStreamExt;
use sea_orm::sea_query::ArrayType;
use sea_orm::sqlx::{self, AssertSqlSafe, Either, PgConnection};
use sea_orm::{QueryResult, Statement, Value};

/// The values of a call take at most this many bytes. Larger ones would double in size for little gain.
const SMALL: usize = 16 << 10;

/// As many as the driver keeps of its own, and more than any batch has.
const MOST_PREPARED: usize = 100;

/// The setting that holds a batch's texts and bytes, in hexadecimal and end to end.
const CONTENT: &str = "'corpusgate.content'";

/// A statement that can be part of a batch.
pub struct Call {
    pub sql: String,
    types: String,
    arguments: Vec<Argument>,
}

enum Argument {
    Literal(String),
    Bytes(Vec<u8>),
    Text(String),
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
    /// How many of the last were in a batch that was not seen to succeed.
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
        let (types, arguments): (Vec<_>, Vec<_>) =
            values.iter().map(argument).collect::<Option<_>>()?;
        Some(Self { sql: statement.sql.clone(), types: listed(&types), arguments })
    }

    /// For the batch that begins a transaction, before which nothing can be set. Its bytes, which are the
    /// hash of a token, are written into the message. None if it has a text.
    pub fn begin(statement: &Statement) -> Option<Self> {
        let mut call = Self::of(statement)?;
        for argument in &mut call.arguments {
            if let Argument::Bytes(bytes) = argument {
                *argument = Argument::Literal(format!("decode('{}', 'hex')", hex::encode(bytes)));
            }
        }
        (!call.has_content()).then_some(call)
    }

    pub fn has_content(&self) -> bool {
        self.arguments.iter().any(|argument| !matches!(argument, Argument::Literal(_)))
    }
}

impl Argument {
    /// An expression for it. What that leaves out is added to `content`.
    fn to_sql(&self, content: &mut String) -> String {
        let mut append = |bytes: &[u8]| {
            let (start, length) = (content.len() + 1, 2 * bytes.len());
            *content += &hex::encode(bytes);
            format!("decode(substr(current_setting({CONTENT}), {start}, {length}), 'hex')")
        };
        match self {
            Self::Literal(literal) => literal.clone(),
            Self::Bytes(bytes) => append(bytes),
            Self::Text(text) => format!("convert_from({}, 'UTF8')", append(text.as_bytes())),
        }
    }
}

impl Calls {
    /// Gives the rows of each call among `steps`. The first that fails ends the batch.
    pub async fn run_batch(
        &mut self,
        connection: &mut PgConnection,
        steps: Vec<Step<'_>>,
    ) -> sqlx::Result<Vec<Vec<QueryResult>>> {
        self.prepared.truncate(self.prepared.len() - std::mem::take(&mut self.doubtful));
        let (mut statements, mut calls) = (Vec::new(), Vec::new());
        let mut content = String::new();
        for step in steps {
            match step {
                Step::Command(command) => statements.push(command),
                Step::Call(call) => {
                    let name = self.name_of(call, &mut statements);
                    calls.push(statements.len());
                    let arguments = call.arguments.iter().map(|one| one.to_sql(&mut content));
                    statements
                        .push(format!("EXECUTE {name}{}", listed(&Vec::from_iter(arguments))));
                }
            }
        }
        if !content.is_empty() {
            let set = format!("SELECT set_config({CONTENT}, $1, TRUE) IS NULL");
            sqlx::query(AssertSqlSafe(set)).bind(content).execute(&mut *connection).await?;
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
        // A batch that was cancelled may have left its names behind.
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

/// `value`, with its type.
fn argument(value: &Value) -> Option<(&'static str, Argument)> {
    let (name, literal) = match value {
        Value::Bytes(Some(bytes)) if !bytes.is_empty() => {
            return Some(("BYTEA", Argument::Bytes(bytes.clone())));
        }
        Value::String(Some(text)) if !text.is_empty() => {
            return Some(("TEXT", Argument::Text(text.clone())));
        }
        Value::Bytes(empty) => ("BYTEA", empty.as_ref().map(|_| "''".to_owned())),
        Value::String(empty) => ("TEXT", empty.as_ref().map(|_| "''".to_owned())),
        Value::Bool(value) => ("BOOLEAN", value.map(|value| value.to_string())),
        Value::Int(value) => ("INTEGER", value.map(|value| value.to_string())),
        Value::BigInt(value) => ("BIGINT", value.map(|value| value.to_string())),
        Value::Array(ArrayType::BigInt, Some(items)) => {
            let numbers = items.iter().map(|item| match item {
                Value::BigInt(Some(number)) => Some(number.to_string()),
                _ => None,
            });
            ("BIGINT[]", Some(format!("'{{{}}}'", numbers.collect::<Option<Vec<_>>>()?.join(", "))))
        }
        _ => return None,
    };
    Some((name, Argument::Literal(literal.unwrap_or_else(|| "NULL".to_owned()))))
}
