//! Corpora and documents, and what is attached to them.

pub mod app_fields;
pub mod copies;
pub mod corpora;
pub mod counts;
pub mod documents;
pub mod file_contents;
pub mod file_texts;
pub mod files;
pub mod finding;
pub mod labels;
pub mod links;
pub mod metadata;
pub mod notes;
pub mod objects;
pub mod ownership;
pub mod reachable;
pub mod remark_lists;
pub mod remarks;
pub mod retries;
pub mod revisions;
pub(super) mod search;
pub mod slugs;
pub mod snippets;
pub mod texts;
pub mod trash;
pub mod uptime;
