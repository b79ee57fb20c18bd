//! Reading requests and writing replies, within the limits.

pub mod body;
pub mod form;
pub mod guard;
pub mod input;
pub mod json;
pub mod listener;
pub mod log_line;
pub mod problem;
pub mod reply;
