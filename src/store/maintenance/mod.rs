//! Work on the database as a whole: at start, for a backup, and for a move to PostgreSQL.

pub mod backup;
mod derived;
mod move_to_postgres;

pub use self::move_to_postgres::copy;
