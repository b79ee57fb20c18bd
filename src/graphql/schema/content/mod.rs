//! Corpora and documents, and what hangs on them.

pub mod annotations;
pub mod comments;
pub mod corpora;
pub mod documents;
pub mod features;
pub mod notes;
pub mod objects;
pub mod slugs;
