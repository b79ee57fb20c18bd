//! Connections, transactions and locks, for both engines.

pub mod connection;
pub mod database;
pub mod failure;
pub mod idle;
pub mod locks;
pub mod migrate;
pub mod pool;
pub mod postgres;
pub mod queue;
pub mod transaction;
mod upkeep;
pub mod url;
