//! Text from users and files: checking, folding, sorting, decoding and comparing it.

pub mod collation;
pub mod csv_cell;
pub mod diff;
pub mod email;
pub mod folding;
mod input;
pub mod json_key;
pub mod media_type;
pub mod plain_text;
pub mod query;
pub mod snippet;

pub use self::input::*;
