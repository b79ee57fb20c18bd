//! Inserting many rows through one parameter.
//!
//! With a parameter for each value, every number of rows is another large statement, which both
//! engines would parse, plan and then keep.

use std::vec::IntoIter;

use itertools::Itertools;
use sea_orm::{EntityName, EntityTrait, IdenStatic, Iterable, ModelTrait, Value};
use serde_json::Value as Json;

use super::sql::Sql;
use crate::base::{Error, Result};
use crate::store::Tx;

/// Fewer are as well inserted plainly.
pub const FEWEST_ROWS: usize = 64;
/// A statement takes no more rows once it has this many bytes.
const BYTES: usize = 4 << 20;

/// Inserts the first of `rows`, and as many more as fit into one statement.
pub async fn insert_some<M: ModelTrait>(tx: &Tx, rows: &mut IntoIter<M>) -> Result<()> {
    let mut sql = Sql::new(tx);
    let text = statement(&mut sql, rows)?;
    sql.run(text).await
}

fn statement<M: ModelTrait>(sql: &mut Sql<'_>, rows: &mut IntoIter<M>) -> Result<String> {
    let columns: Vec<_> = <M::Entity as EntityTrait>::Column::iter().collect();
    let (mut json, mut types) = (String::new(), Vec::<Type>::new());
    while json.len() < BYTES
        && let Some(row) = rows.next()
    {
        let cells: Vec<Json>;
        (types, cells) =
            columns.iter().map(|&column| cell(row.get(column))).collect::<Result<_>>()?;
        json.push(if json.is_empty() { '[' } else { ',' });
        json += &serde_json::to_string(&cells).map_err(Error::internal)?;
    }
    let json = sql.bind(json + "]");
    let read = |(place, kind): (usize, &Type)| match (kind, sql.is_postgres()) {
        (Type::Bytes, true) => format!("decode(value ->> {place}, 'hex')"),
        (Type::Bytes, false) => format!("unhex(value ->> {place})"),
        (_, true) => format!("CAST(value ->> {place} AS {kind})"),
        (_, false) => format!("value ->> {place}"),
    };
    let values = types.iter().enumerate().map(read).join(", ");
    let names = columns.iter().map(|column| format!("\"{}\"", column.as_str())).join(", ");
    let source = if sql.is_postgres() {
        format!("jsonb_array_elements(CAST({json} AS JSONB))")
    } else {
        format!("json_each({json})")
    };
    let table = M::Entity::default().table_name();
    Ok(format!("INSERT INTO {table} ({names}) SELECT {values} FROM {source}"))
}

/// Prints as PostgreSQL names it.
#[derive(strum::Display)]
enum Type {
    Boolean,
    BigInt,
    Text,
    Bytes,
}

fn cell(value: Value) -> Result<(Type, Json)> {
    Ok(match value {
        Value::Bool(value) => (Type::Boolean, value.into()),
        Value::Int(value) => (Type::BigInt, value.into()),
        Value::BigInt(value) => (Type::BigInt, value.into()),
        Value::String(value) => (Type::Text, value.into()),
        Value::Bytes(value) => (Type::Bytes, value.as_deref().map(hex::encode).into()),
        _ => return Err(Error::internal("a column has a type that bulk inserts do not know")),
    })
}
