//! Corpusgate: a GraphQL server whose corpora and documents tell each caller what they may do, and
//! which enforces exactly that.
//!
//! This is an application. The library only lets the binary and the tests start it.
//! `docs/architecture.md` is the map of the modules.

mod auth;
mod entity;
mod graphql;
mod error;
mod id;
mod limits;
mod page;
mod policy;
mod text;
mod time;
mod service;
mod store;
