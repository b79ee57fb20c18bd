//! All the SQL: loading facts, filtering lists by visibility, and writing. Only services call it.
//!
//! Lookups and writes use the sea-orm entities. SQL text ([`sql::Sql`]) is for pages and for
//! statements that hold the rule, whose plans depend on their exact shape.

mod access;
pub mod audit;
pub mod backup;
mod bulk;
mod connection;
mod content;
mod database;
mod db;
mod derived;
mod failure;
pub mod feed;
mod idle;
pub mod imports;
mod listing;
pub mod maintenance;
pub mod notices;
mod outbox;
mod people;
mod pool;
mod postgres;
mod scan;
mod sql;
mod turn;
pub mod uptime;
mod url;

use std::sync::Arc;

use sea_orm::{
    ActiveModelTrait, ConnectionTrait, EntityTrait, IntoActiveModel, ModelTrait, QueryTrait,
};

pub use self::access::*;
pub use self::content::*;
pub use self::database::{Connections, Store};
pub use self::db::Db;
pub use self::people::*;
pub use self::turn::{Claims, Turn};
pub use self::url::DatabaseUrl;
use crate::error::Result;
use crate::policy::Viewer;

/// The database as one viewer sees it, at the one moment at which that viewer was loaded.
#[derive(Clone)]
pub struct View {
    pub db: Db,
    pub viewer: Arc<Viewer>,
}

/// Inserts any number of rows, in statements of a bounded size.
async fn insert<M>(db: &Db, rows: impl IntoIterator<Item = M>) -> Result<()>
where
    M: ModelTrait + IntoActiveModel<<M::Entity as EntityTrait>::ActiveModel>,
    M::Entity: EntityTrait<Model = M>,
{
    let mut rows = Vec::from_iter(rows).into_iter();
    while rows.len() >= bulk::FEWEST_ROWS {
        bulk::insert_some(db, &mut rows).await?;
    }
    let rest: Vec<_> = rows.map(M::into_active_model).collect();
    if !rest.is_empty() {
        db.write(M::Entity::insert_many(rest).build(db.get_database_backend())).await?;
    }
    Ok(())
}

/// Writes every column of the row that has this one's key.
async fn update<M>(db: &Db, row: M) -> Result<()>
where
    M: ModelTrait + IntoActiveModel<<M::Entity as EntityTrait>::ActiveModel>,
{
    M::Entity::update(row.into_active_model().reset_all()).exec_without_returning(db).await?;
    Ok(())
}
