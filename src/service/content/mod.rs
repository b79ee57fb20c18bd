//! Corpora and documents, and what is attached to them.

pub mod annotations;
pub mod app_fields;
pub mod comments;
pub mod copies;
pub mod corpora;
pub mod documents;
pub mod extraction;
pub mod file_texts;
pub mod files;
pub mod finding;
pub mod labels;
pub mod links;
pub mod metadata;
pub mod notes;
pub mod objects;
pub mod remarks;
pub mod restoring;
pub mod retention;
pub mod retries;
pub mod revisions;
pub mod slugs;
pub mod trash;
pub mod uploads;
pub mod versions;
