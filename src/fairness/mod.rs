//! Keeping one caller from taking the server from the others.

mod bodies;
mod budget;
mod connections;
mod per_caller;

pub use self::bodies::*;
pub use self::budget::*;
pub use self::connections::*;
pub use self::per_caller::*;
