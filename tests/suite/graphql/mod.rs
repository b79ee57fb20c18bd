//! The GraphQL API as a whole: its schema, protocol and limits.

mod bad_input;
mod fixtures;
mod limits;
mod operations;
mod protocol;
mod replies;
mod schema;
mod statements;
mod uploads;
