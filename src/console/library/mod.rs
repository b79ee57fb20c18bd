//! Finding, reading and editing corpora and documents.

pub mod catalog;
pub mod creating;
pub mod editing;
pub mod home;
pub mod links;
pub mod objects;
pub mod picker;
pub mod reading;
pub mod refusals;
pub mod replacing;
pub mod revisions;
pub mod selection;
pub mod threads;
pub mod trash;
pub mod uploads;
