//! What only a PostgreSQL of the test's own can show. `--include-ignored` runs these.

mod batches;
mod connecting;
mod outages;
mod relay;
mod roles;
mod side_by_side;

use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use futures_util::future::join_all;
use tempfile::TempDir;

use self::relay::Relay;
use crate::harness::*;

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

fn url_at(port: u16) -> String {
    format!("postgres://postgres@127.0.0.1:{port}/postgres")
}

/// Off this thread, which has the relay to run.
async fn serve_through(relay: &Relay) -> Server {
    let database = Database::at(&url_at(relay.port));
    tokio::task::spawn_blocking(move || Server::start(&database, &[])).await.unwrap()
}

async fn until(database: &Database, rows: &str, count: i64) {
    for _ in 0..3_000 {
        if database.count(rows).await == count {
            return;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("there never were {count} of {rows}");
}

struct Cluster {
    folder: TempDir,
    port: u16,
}

impl Cluster {
    fn start() -> Self {
        let cluster = Self { folder: TempDir::new().unwrap(), port: free_port() };
        cluster.control("start").ok();
        cluster
    }

    fn url(&self) -> String {
        url_at(self.port)
    }

    fn data(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    fn shell(&self, script: &str) {
        run(Command::new("sh").args(["-ec", script]).current_dir(self.data()), "").ok();
    }

    fn restart_after(&self, script: &str) {
        self.control("stop").ok();
        self.shell(script);
        self.control("start").ok();
    }

    fn control(&self, action: &str) -> Outcome {
        let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/postgres"));
        run(script.arg(action).arg(self.folder.path()).arg(self.port.to_string()), "")
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.control("stop");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_stopped_postgres_gives_unavailable_and_the_server_recovers() {
    let cluster = Cluster::start();
    let database = Database::at(&cluster.url());
    let server = Server::start(&database, &[]);
    let admin = server.admin().await;
    let id = admin.corpus("c").await;
    admin.publish(&id).await;

    cluster.control("stop").ok();
    let (read, visitor) =
        (gql!("{ corpus(id: $id) { title myPermissions } }", id), &server.visitor);
    let write = gql!("mutation { deleteCorpus(id: $id) }", id);
    for response in join_all([admin.send(&read), visitor.send(&read), admin.send(&write)]).await {
        assert_eq!(
            (&response["errors"][0]["extensions"]["code"], &response["data"]["corpus"]),
            (&json!("UNAVAILABLE"), &Value::Null)
        );
    }
    assert_eq!(
        [visitor.get("/readyz").await.status, visitor.get("/healthz").await.status],
        [503, 200]
    );

    cluster.control("start").ok();
    assert_eq!(admin.on(&id).await, ALL);
    admin.ok(write).await;
    assert_eq!(visitor.get("/readyz").await.status, 200);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_right_to_create_tables_is_all_that_the_server_needs() {
    let cluster = Cluster::start();
    Database::at(&cluster.url())
        .execute("CREATE USER tenant; GRANT CREATE ON SCHEMA public TO tenant")
        .await;
    let server = Server::start(&Database::at(&cluster.url().replace("postgres@", "tenant@")), &[]);
    let admin = server.admin().await;
    admin.document("Lease", None).await;
    assert_eq!(
        admin.ok(r#"{ documents(textSearch: "lease") { totalCount } }"#).await["totalCount"],
        1
    );
}
