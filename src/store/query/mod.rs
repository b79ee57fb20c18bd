//! Building statements: parameters, lists, index scans and bulk inserts.

pub mod bulk;
pub mod listing;
pub mod rows;
pub mod scan;
pub mod sql;
pub mod view;

pub use self::listing::{First, Listing};
pub use self::sql::*;
