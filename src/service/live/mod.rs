//! Subscriptions. Each answer is decided from the database, with the caller identified anew.

mod board;
pub mod content_watch;
mod gains;
mod subscriber;
pub mod updates;
pub mod watch;
