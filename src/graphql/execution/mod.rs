//! What resolvers run on: the loaders, batching under nesting, connections and the reply.

pub mod batch;
pub mod connection;
pub mod engine;
pub mod json;
pub mod reply_budget;
pub mod scope;
pub mod uploads;
