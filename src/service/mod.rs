//! The use cases. Each checks, changes and audits in one transaction, and every entry point (GraphQL,
//! REST, the console, the command line) goes through them. Nothing else reaches the store.
//!
//! A function that takes a `View` or a `Change` is a step of a use case. No route can call it, since
//! none can get either.

pub use self::access::*;
pub use self::caller::Caller;
use self::caller::where_allowed;
use self::change::Change;
pub use self::change::Ensured;
pub use self::client::{Client, LIGHT, LoggedUser};
pub use self::content::*;
pub use self::directory::*;
pub use self::live::*;
pub use self::people::*;
pub use self::services::Services;
pub use crate::store::maintenance::{self, backup};
pub use crate::store::{Connections, DatabaseUrl};

mod access;
pub mod audit_log;
mod caller;
mod change;
mod client;
mod content;
mod directory;
pub mod disk;
pub mod events;
pub mod import;
mod live;
mod people;
mod services;
mod settings;
