//! The admin console: pages rendered on the server, with no script, over the same services as the
//! API. [`routes`] is its table of contents, and [`screen`] is the way of every request through it.

mod audience;
mod audit;
mod failure;
mod form;
mod grants;
mod groups;
mod hierarchy;
mod layout;
mod listing;
mod login;
mod mappings;
mod objects;
mod overview;
mod profile;
mod requests;
mod review;
mod roles;
mod routes;
mod screen;
mod settings;
mod tokens;
mod user;
mod users;
mod visit;
mod why;
mod words;

pub use self::failure::show_failures;
pub use self::routes::routes;
