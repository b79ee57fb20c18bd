//! Corpora and documents, and what hangs on them.

mod editing;
mod finding;
mod keeping;
mod remarks;
mod search;
