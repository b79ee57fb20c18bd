//! Corpora and documents, and what hangs on them.

pub mod annotations;
pub mod changes;
pub mod comments;
pub mod corpora;
pub mod corpus_mutations;
pub mod document_mutations;
pub mod documents;
pub mod external_ids;
pub mod features;
mod files;
pub mod finding;
pub mod grantees;
pub mod notes;
pub mod objects;
pub mod revisions;
pub mod slugs;
pub mod snippets;
pub mod takeover;
pub mod trash;
pub mod uploads;
