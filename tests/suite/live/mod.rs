//! Permissions and content that are pushed over a WebSocket. `properties/live.rs` tries every kind of change.

mod content;
mod credentials;
mod events;
mod expiry;
mod limits;
mod operations;
mod processes;
mod statements;

const HIDDEN: &str = "not found";

/// Well-formed ids that name nothing.
fn missing_documents(count: usize) -> Vec<String> {
    (1..=count).map(|n| format!("document_{n:015}")).collect()
}
