//! A test reads "this caller does that". A refusal also asserts that nothing was written.

#[macro_use]
pub mod query;

pub mod access;
mod actor;
pub mod browser;
pub mod cross_check;
mod database;
pub mod documents;
mod form;
pub mod lists;
mod process;
pub mod report;
pub mod review;
mod socket;
pub mod workbooks;

use std::ops::Deref;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use corpusgate::App;
use futures_util::future::poll_immediate;
pub use serde_json::{Value, json};

pub use self::actor::{Actor, Reply};
pub use self::database::{Database, postgres_url};
pub use self::form::Form;
pub use self::process::{Outcome, Server, command, run, two_servers};
pub use self::socket::{Socket, answer, following, watching};

pub const PASSWORD: &str = "correct horse";
pub const FUTURE: &str = "2090-01-01T00:00:00Z";

pub trait Json {
    fn text(&self) -> String;
    fn items(&self) -> &[Value];
    /// The value at `pointer` in each item of a list, or in each node of a connection.
    fn each(&self, pointer: &str) -> Value;
    /// A list of permissions as the tables in the docs write it, such as `READ UPDATE`.
    fn words(&self) -> String;
}

impl Json for Value {
    fn text(&self) -> String {
        self.as_str().unwrap_or_else(|| panic!("not a string: {self}")).to_owned()
    }

    fn items(&self) -> &[Value] {
        self.get("nodes").unwrap_or(self).as_array().unwrap_or_else(|| panic!("not a list: {self}"))
    }

    fn each(&self, pointer: &str) -> Value {
        self.items().iter().map(|item| item.pointer(pointer).cloned().unwrap_or_default()).collect()
    }

    fn words(&self) -> String {
        let word = |name: &Value| name.text().replace("CAN_", "").replace("REMOVE", "DELETE");
        self.items().iter().map(word).collect::<Vec<_>>().join(" ")
    }
}

pub const ALL: &str = "CREATE READ UPDATE DELETE COMMENT PUBLISH PERMISSION";
pub const EDITOR: &str = "CREATE READ UPDATE DELETE COMMENT";

/// A server that is called through its router. As a caller, it is the first administrator.
pub struct TestApp {
    pub app: App,
    admin: Actor,
}

impl TestApp {
    pub async fn new() -> Self {
        Self::with(&[]).await
    }

    pub async fn with(flags: &[&str]) -> Self {
        Self::on(Database::new().await, flags).await.unwrap()
    }

    pub async fn on(database: Arc<Database>, flags: &[&str]) -> anyhow::Result<Self> {
        let fixed = ["--database-url", &database.url, "--admin-password", PASSWORD];
        let app = App::open(fixed.iter().chain(flags)).await?;
        let admin = Actor::at_router(app.router(), database).sign_in("admin", PASSWORD).await;
        Ok(Self { app, admin })
    }

    /// Has the identity provider report a user in just these groups, by starting a server that
    /// stands in for it.
    pub async fn report(&self, username: &str, groups: &[&str]) {
        let fixed = ["--database-url", self.database.url.as_str(), "--dev-user", username];
        let groups = groups.iter().flat_map(|&group| ["--dev-groups", group]);
        App::open(fixed.into_iter().chain(groups)).await.unwrap();
    }

    /// Extracts the text of the pending files, which only a real server does by itself.
    pub async fn extract(&self) {
        self.app.extract_texts(env!("CARGO_BIN_EXE_corpusgate")).await;
    }

    /// Runs a request until it has begun `statements`, and leaves it there until it is awaited.
    pub async fn paused<F: Future>(&self, statements: u64, request: F) -> Pin<Box<F>> {
        let (goal, mut request) = (self.app.statements() + statements, Box::pin(request));
        while self.app.statements() < goal {
            // tokio lets a task take 128 steps in a row, of which each statement takes one.
            tokio::task::yield_now().await;
            for _ in 0..126 {
                tokio::task::coop::consume_budget().await;
            }
            assert!(poll_immediate(&mut request).await.is_none(), "it ended before the pause");
        }
        request
    }
}

impl Deref for TestApp {
    type Target = Actor;

    fn deref(&self) -> &Actor {
        &self.admin
    }
}

/// Waits for something that must happen. The deadline only keeps a failure from hanging.
pub async fn eventually(what: &str, has_happened: impl AsyncFn() -> bool) {
    for _ in 0..1_200 {
        if has_happened().await {
            return;
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    panic!("never happened: {what}");
}

/// Gives a request every chance to end, which it must not, and hands it back to be awaited.
pub async fn waiting<F: Future>(request: F) -> Pin<Box<F>> {
    let mut request = Box::pin(request);
    let outcome = tokio::time::timeout(Duration::from_millis(300), &mut request).await;
    assert!(outcome.is_err(), "it did not wait");
    request
}

/// A query of `fields`, after a few other statements at which it can be paused.
pub fn long_query(fields: &str) -> String {
    format!("{{ {} {fields} }}", aliased("corpuses(first: 0) { nodes { id } }", 5))
}

/// `field`, under `count` aliases.
pub fn aliased(field: &str, count: usize) -> String {
    (0..count).map(|n| format!("a{n}: {field} ")).collect()
}
