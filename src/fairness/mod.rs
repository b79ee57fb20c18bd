//! Keeping one caller from taking the server from the others.

mod budget;
mod per_caller;

pub use self::budget::*;
pub use self::per_caller::*;
