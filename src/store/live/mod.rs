//! How a change reaches the subscriptions that it concerns, in every process.

pub mod dispatcher;
pub mod feed;
pub mod happenings;
mod inbox;
pub mod notices;
mod routes;
