//! The commands for corpora and documents.

pub mod corpus;
pub mod document;
mod file;
mod listing;
pub mod revision;
pub mod trash;
