//! Corpora and documents, and what hangs on them.

mod audiences;
mod editing;
mod finding;
mod identity;
mod keeping;
mod remarks;
mod search;
mod threads;
