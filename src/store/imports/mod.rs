//! What an import asks of the database, for thousands of rows at a time. It acts for whoever can open
//! the database, so nothing here takes a permit.

mod rows;

use std::collections::{HashMap, HashSet};

use corpusgate_migration::Migrator;
use itertools::Itertools;
use sea_orm::{ConnectionTrait, EntityTrait};
use sea_orm_migration::MigratorTrait;

pub use self::rows::{Body, Identity, Rows};
use super::db::connection::Purpose;
use super::db::pool::Pool;
pub use super::entity::import::Model as Record;
use super::query::sql::Sql;
use super::{DatabaseUrl, Tx, objects};
use crate::base::{AnyId, DocumentId, GroupId, Kind, Result, Timestamp, UserId};

/// The field of an audit entry that says what an object, a user or a group was imported from.
pub const ORIGIN: &str = "importedFrom";

pub enum Schema {
    Absent,
    Outdated,
    Current,
}

/// Looks without creating or migrating anything.
pub async fn schema(url: &DatabaseUrl) -> anyhow::Result<Schema> {
    if url.file()?.is_some_and(|file| !file.exists()) {
        return Ok(Schema::Absent);
    }
    let pool = Pool::new(url, Purpose::Read)?;
    pool.connect().await.map_err(|error| anyhow::anyhow!("cannot open `{url}`: {error}"))?;
    let tx = Tx::new(pool.check_out(None, None), None);
    let sql = Sql::new(&tx);
    let exists = if sql.is_postgres() {
        "SELECT 1 WHERE to_regclass('seaql_migrations') IS NOT NULL"
    } else {
        "SELECT 1 FROM sqlite_schema WHERE name = 'seaql_migrations'"
    };
    if sql.rows(exists.to_owned()).await?.is_empty() {
        return Ok(Schema::Absent);
    }
    let applied = sql.rows("SELECT 1 FROM seaql_migrations".to_owned()).await?.len();
    Ok(if applied < Migrator::migrations().len() { Schema::Outdated } else { Schema::Current })
}

/// Tunes a transaction for bulk writing.
pub async fn tune(tx: &Tx) -> Result<()> {
    tx.execute_unprepared(if Sql::new(tx).is_postgres() {
        // Plans are made while the tables are still small, and kept as they grow.
        "SET LOCAL enable_seqscan = off"
    } else {
        // In KiB. Room for all the pages that one transaction touches.
        "PRAGMA cache_size = -32768"
    })
    .await?;
    Ok(())
}

/// Whether the writers of other processes poll for the write lock, in place of queueing for it.
pub fn is_polled(tx: &Tx) -> bool {
    !Sql::new(tx).is_postgres()
}

/// The dump that this database has taken, in whole or in part.
pub async fn record(tx: &Tx) -> Result<Option<Record>> {
    Ok(crate::store::entity::import::Entity::find().one(tx).await?)
}

/// The field `name` of the JSON object in `column`.
fn field(sql: &Sql<'_>, column: &str, name: &str) -> String {
    if sql.is_postgres() {
        format!("CAST({column} AS JSON) ->> '{name}'")
    } else {
        format!("{column} ->> '{name}'")
    }
}

/// What the server's own entries of `action` say was imported, by its origin.
pub async fn origins(tx: &Tx, action: &str) -> Result<Vec<(Box<str>, AnyId)>> {
    let (mut found, mut after) = (Vec::new(), 0);
    loop {
        let mut sql = Sql::new(tx);
        let text = format!(
            "SELECT id, target, CASE WHEN actor_id IS NULL THEN {} END FROM audit_entries
             WHERE action = {} AND id > {} ORDER BY id LIMIT 5000",
            field(&sql, "state_after", ORIGIN),
            sql.bind(action),
            sql.bind(after),
        );
        let rows: Vec<(i64, String, Option<String>)> = sql.tuples(text).await?;
        let Some(last) = rows.last() else { return Ok(found) };
        after = last.0;
        let pair = |(_, target, origin): (_, String, Option<String>)| {
            Some((origin?.into(), target.parse().ok()?))
        };
        found.extend(rows.into_iter().filter_map(pair));
    }
}

/// Whether the log has an entry of `action` that is not the server's own.
pub async fn was_done_by_anyone(tx: &Tx, action: &str) -> Result<bool> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT id FROM audit_entries WHERE action = {} AND actor_id IS NOT NULL LIMIT 1",
        sql.bind(action)
    );
    Ok(!sql.tuples::<i64>(text).await?.is_empty())
}

/// The targets of the entries of `actions` that people have made since a time.
pub async fn changed(tx: &Tx, actions: Vec<String>, since: Timestamp) -> Result<HashSet<String>> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT DISTINCT target FROM audit_entries WHERE {} AND actor_id IS NOT NULL AND at >= {}",
        sql.among_texts("action", actions),
        sql.bind(since),
    );
    sql.collect(text).await
}

/// Who has changed what holds between two things.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ChangedBy {
    Server,
    Person,
}

/// Those of `pairs` that the audit log has entries of `actions` for. The first of a pair is an entry's
/// target, and the second is in its field `name`.
pub async fn history(
    tx: &Tx,
    actions: Vec<String>,
    name: &str,
    pairs: &[(String, String)],
) -> Result<HashMap<(String, String), ChangedBy>> {
    let (targets, others): (HashSet<_>, HashSet<_>) = pairs.iter().map(|(a, b)| (a, b)).unzip();
    let mut sql = Sql::new(tx);
    let [targets, others] =
        [targets, others].map(|texts| sql.texts(texts.into_iter().cloned().collect()));
    // The CASE keeps a planner from walking the entries of an action, which may be nearly all.
    let text = format!(
        "SELECT target, other, actor_id IS NOT NULL FROM (
             SELECT target, actor_id, CASE WHEN {} THEN {} END AS other FROM audit_entries WHERE {}
         ) entries WHERE other IN (SELECT value FROM {})",
        sql.among_texts("action", actions),
        field(&sql, "coalesce(state_after, state_before)", name),
        targets.contain("target"),
        others.table("wanted"),
    );
    let mut history = HashMap::new();
    for (target, other, has_actor) in sql.tuples::<(String, String, bool)>(text).await? {
        let by = if has_actor { ChangedBy::Person } else { ChangedBy::Server };
        let known = history.entry((target, other)).or_insert(by);
        *known = by.max(*known);
    }
    Ok(history)
}

/// The names of those users, groups, corpora and documents that exist outside the trash.
pub async fn names(tx: &Tx, ids: &HashSet<AnyId>) -> Result<HashMap<AnyId, String>> {
    let mut sql = Sql::new(tx);
    let wanted = sql.among("id", ids.iter().copied());
    let text = format!(
        "SELECT id, username FROM users WHERE {wanted}
         UNION ALL SELECT id, name FROM user_groups WHERE {wanted}
         UNION ALL SELECT id, title FROM corpora WHERE {wanted} AND NOT is_trashed
         UNION ALL SELECT id, title FROM documents WHERE {wanted} AND NOT is_trashed"
    );
    let rows: Vec<(i64, String)> = sql.tuples(text).await?;
    Ok(rows.into_iter().filter_map(|(id, name)| Some((AnyId::from_raw(id)?, name))).collect())
}

/// Those of the folded names that a new user, or a new group, cannot have.
pub async fn taken_names(tx: &Tx, kind: Kind, keys: Vec<String>) -> Result<HashSet<String>> {
    let columns: &[_] = match kind {
        Kind::User => {
            &[("users", "name_key"), ("users", "email_key"), ("former_usernames", "name_key")]
        }
        _ => &[("user_groups", "name_key")],
    };
    let mut sql = Sql::new(tx);
    let keys = sql.texts(keys);
    let select = |(table, key): &(&str, &str)| {
        format!("SELECT {key} FROM {table} WHERE {}", keys.contain(key))
    };
    let text = columns.iter().map(select).join(" UNION ALL ");
    sql.collect(text).await
}

/// Each creator who has used one of `slugs`, with that slug.
pub async fn taken_slugs(
    tx: &Tx,
    kind: Kind,
    slugs: Vec<String>,
) -> Result<HashSet<(UserId, String)>> {
    let mut sql = Sql::new(tx);
    let wanted = sql.among_texts("slug", slugs);
    let table = objects::table(kind);
    let text = format!(
        "SELECT creator_id, slug FROM {table} WHERE {wanted}
         UNION ALL SELECT creator_id, slug FROM former_slugs WHERE {wanted}
         AND (SELECT NOT is_trashed FROM {table} WHERE id = object_id)"
    );
    sql.collect(text).await
}

/// Those of `documents` that a corpus owns.
pub async fn owned(tx: &Tx, documents: Vec<DocumentId>) -> Result<HashSet<DocumentId>> {
    let mut sql = Sql::new(tx);
    let wanted = sql.among("id", documents);
    let text = format!("SELECT id FROM documents WHERE {wanted} AND owner_corpus_id IS NOT NULL");
    sql.collect(text).await
}

/// A condition: a membership is one of `pairs`.
fn among_memberships(sql: &mut Sql<'_>, pairs: &[(GroupId, UserId)]) -> String {
    let pairs: Vec<_> = pairs.iter().map(|&(a, b)| (Some(a), b)).collect();
    format!("(group_id, user_id) IN (SELECT a, b FROM {})", sql.pairs("pair", &pairs))
}

/// Those of `pairs` that the identity provider has made members.
pub async fn reported(tx: &Tx, pairs: &[(GroupId, UserId)]) -> Result<HashSet<(GroupId, UserId)>> {
    let mut sql = Sql::new(tx);
    let wanted = among_memberships(&mut sql, pairs);
    let text = format!("SELECT group_id, user_id FROM memberships WHERE {wanted} AND is_reported");
    sql.collect(text).await
}
