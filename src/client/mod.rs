//! A client of the API, for the command line and the imports.

mod api;
pub mod credentials;
pub mod names;
pub mod table;

pub use self::api::*;
