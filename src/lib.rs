//! Corpusgate: a GraphQL server whose corpora and documents tell each caller what they may do, and
//! which enforces exactly that.
//!
//! This is an application. The library only lets the binary and the tests start it.
//! `docs/architecture.md` is the map of the modules.

#![recursion_limit = "256"]

mod app;
mod auth;
mod base;
mod cli;
mod client;
mod console;
mod extract;
mod fairness;
mod graphql;
mod http;
mod import;
mod policy;
mod service;
mod store;
mod text;

pub use app::App;
pub use cli::main;
