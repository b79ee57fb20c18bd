//! The real executable.

mod admin;
mod content;
mod starting;
mod tutorial;
