//! Corpusgate: a GraphQL server whose corpora and documents tell each caller what they may do, and
//! which enforces exactly that.
//!
//! This is an application. The library only lets the binary and the tests start it.
//! `docs/architecture.md` is the map of the modules.

#![recursion_limit = "256"]

mod alphabet;
mod app;
mod auth;
mod budget;
mod cell;
mod cli;
mod console;
mod demo;
mod diff;
mod email;
mod entity;
mod error;
mod extract;
mod fair;
mod folding;
mod graphql;
mod http;
mod id;
mod limits;
mod media_type;
mod order;
mod page;
mod plain_text;
mod policy;
mod service;
mod store;
mod text;
mod time;
mod wording;

pub use app::App;
pub use cli::main;
