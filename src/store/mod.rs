//! All the SQL: loading facts, filtering lists by visibility, and writing. Only services call it.
//!
//! Lookups and writes use the sea-orm entities. SQL text ([`query::sql::Sql`]) is for pages and for
//! statements that hold the rule, whose plans depend on their exact shape.

mod access;
pub mod audit;
mod content;
mod db;
pub mod entity;
pub mod imports;
pub mod live;
pub mod maintenance;
mod people;
mod query;

pub use self::access::*;
pub use self::content::*;
pub use self::db::database::{Connections, Store};
pub use self::db::locks::{LockSet, WriteLock};
pub use self::db::transaction::Tx;
pub use self::db::url::DatabaseUrl;
pub use self::people::*;
use self::query::rows::{insert, update};
pub use self::query::view::View;
