//! The import commands, as the real binary against a real server.

mod django;
mod exports;
mod files;
mod people;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::harness::*;

/// A server, and its administrator at a terminal.
struct Desk {
    server: Server,
    admin: Actor,
}

impl Desk {
    async fn new() -> Self {
        let server = Server::start(&Database::new().await, &[]);
        Self { admin: server.admin().await, server }
    }

    /// Within the folder in which commands run.
    fn path(&self, path: &str) -> PathBuf {
        self.admin.database.folder.path().join(path)
    }

    fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = command(&self.admin.database, &["import"]);
        command.args(arguments.split(' ')).args(["--url", &self.server.url]);
        command.env("CORPUSGATE_TOKEN", self.admin.token.as_ref().unwrap());
        command
    }

    fn run(&self, arguments: &str) -> Outcome {
        run(&mut self.command(arguments), "")
    }

    fn import(&self, arguments: &str) -> Report {
        let Outcome { code, stdout, stderr } = self.run(&format!("{arguments} --json"));
        let report = Report(serde_json::from_str(&stdout).unwrap_or_else(|_| panic!("{stderr}")));
        assert_eq!(code, i32::from(!report.places("failed", "").is_empty()), "{stdout}{stderr}");
        report
    }

    async fn audited(&self) -> Value {
        self.admin.ok("{ auditLog { totalCount } }").await["totalCount"].take()
    }
}

struct Report(Value);

impl Report {
    /// Those that are not 0, such as `2 documents made, 1 corpora made`.
    fn counts(&self) -> String {
        let counts = self.0["counts"].as_object().unwrap().iter().filter(|(_, count)| **count != 0);
        counts.map(|(label, count)| format!("{count} {label}")).collect::<Vec<_>>().join(", ")
    }

    /// The places of the notes of this kind whose reason holds `phrase`, sorted.
    fn places(&self, kind: &str, phrase: &str) -> Vec<String> {
        let is_meant = |note: &&Value| note["kind"] == kind && note["why"].text().contains(phrase);
        let notes = self.0["notes"].items().iter().filter(is_meant);
        let mut places: Vec<_> =
            notes.flat_map(|note| note["where"].items()).map(Json::text).collect();
        places.sort();
        places
    }
}
