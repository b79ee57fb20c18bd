//! The integration tests: the real router, or the real binary, on a database of each test's own.
//! That is SQLite, or PostgreSQL if `TEST_DATABASE_URL` is set.

#![expect(clippy::unwrap_used, clippy::panic, reason = "that is how a test fails")]

#[macro_use]
mod harness;

mod access;
mod cli;
mod console;
mod content;
mod extract;
mod fairness;
mod graphql;
mod http;
mod import;
mod layout;
mod live;
mod people;
mod properties;
mod store;
