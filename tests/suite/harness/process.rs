//! The real binary, as a server and as a command.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;

use super::{Actor, Database, PASSWORD, Value};

/// With a clean environment, and the database's folder as its home and working directory.
pub fn command(database: &Database, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_corpusgate"));
    command
        .args(arguments)
        .env_clear()
        .env("HOME", database.folder.path())
        .current_dir(database.folder.path());
    command
}

#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{self:?}");
        self.stdout
    }

    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Asserts that it failed with `code` and one line that holds `phrase`.
    pub fn fails(self, code: i32, phrase: &str) -> String {
        assert!(
            self.code == code && self.stderr.contains(phrase) && self.stderr.lines().count() == 1,
            "{self:?}"
        );
        self.stderr
    }
}

pub fn run(command: &mut Command, input: &str) -> Outcome {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        code: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

/// Killed when dropped.
pub struct Server {
    pub url: String,
    /// What it printed on starting.
    pub greeting: String,
    pub child: Child,
    pub visitor: Actor,
    log: PathBuf,
}

impl Server {
    pub fn start(database: &Arc<Database>, flags: &[&str]) -> Self {
        let mut command = command(database, &["serve"]);
        command
            .args(flags)
            .env("CORPUSGATE_DATABASE_URL", &database.url)
            .env("CORPUSGATE_ADMIN_PASSWORD", PASSWORD);
        Self::spawn(database, &mut command)
    }

    pub fn spawn(database: &Arc<Database>, command: &mut Command) -> Self {
        let log = database.folder.path().join(format!("{:x}.log", rand::random::<u64>()));
        command
            .env("CORPUSGATE_LISTEN", "127.0.0.1:0")
            .stdout(Stdio::piped())
            .stderr(File::create(&log).unwrap());
        let mut child = command.spawn().unwrap();
        // The greeting is written at once, and is smaller than a pipe delivers in one piece.
        let greeting = String::from_utf8(
            BufReader::new(child.stdout.take().unwrap()).fill_buf().unwrap().to_vec(),
        )
        .unwrap();
        let url = greeting
            .split_whitespace()
            .find(|word| word.starts_with("http://"))
            .unwrap_or_default()
            .to_owned();
        let server = Self {
            visitor: Actor::at_address(&url, Arc::clone(database)),
            url,
            greeting,
            child,
            log,
        };
        assert!(!server.url.is_empty(), "the server did not start: {}", server.log());
        server
    }

    pub async fn admin(&self) -> Actor {
        self.visitor.sign_in("admin", PASSWORD).await
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// Runs a command against this server, with `actor`'s token.
    pub fn cli(&self, actor: &Actor, arguments: &str, input: &str) -> Outcome {
        let mut command = command(&actor.database, &arguments.split(' ').collect::<Vec<_>>());
        run(
            command
                .args(["--url", &self.url])
                .envs(actor.token.as_ref().map(|token| ("CORPUSGATE_TOKEN", token))),
            input,
        )
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Two processes on one database, so that no lock in memory can be what keeps them in order.
pub async fn two_servers() -> ([Server; 2], [Actor; 2]) {
    let database = Database::new().await;
    let servers = if database.is_postgres() {
        std::thread::scope(|scope| {
            [(); 2]
                .map(|()| scope.spawn(|| Server::start(&database, &[])))
                .map(|starting| starting.join().unwrap())
        })
    } else {
        [(); 2].map(|()| Server::start(&database, &[]))
    };
    let admin = servers[0].admin().await;
    let admins = [admin.clone(), admin.at(&servers[1].visitor)];
    (servers, admins)
}
