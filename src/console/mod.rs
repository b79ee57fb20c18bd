//! The console: pages rendered on the server, with no script, over the same services as the
//! API. [`routes`] is its table of contents, and [`route`] is the way of every request through it.

mod account;
mod directory;
mod frame;
mod library;
mod route;
mod routes;
mod sharing;

pub use self::frame::failure::show_failures;
pub use self::routes::routes;
