//! A test reads "this caller does that". A refusal also asserts that nothing was written.

#[macro_use]
pub mod query;

mod actor;
pub mod cross_check;
mod database;
mod process;

use std::ops::Deref;
use std::sync::Arc;

use corpusgate::App;
pub use serde_json::{Value, json};

pub use self::actor::{Actor, Reply};
pub use self::database::{Database, postgres_url};
pub use self::process::{Outcome, Server, command, run};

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
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    }
    panic!("never happened: {what}");
}
