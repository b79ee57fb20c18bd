//! A database for one test, and a way to look at it behind the server's back.

use std::sync::Arc;

use sea_orm::{
    ConnectOptions, ConnectionTrait, DatabaseConnection, DatabaseTransaction,
    SqliteTransactionMode, Statement, TransactionOptions, TransactionTrait, TryGetableMany,
};
use tempfile::TempDir;
use tokio::sync::OnceCell;

pub fn postgres_url() -> Option<String> {
    std::env::var("TEST_DATABASE_URL").ok().filter(|url| !url.is_empty())
}

async fn connect(url: &str) -> DatabaseConnection {
    let mut options = ConnectOptions::new(url);
    options.max_connections(1);
    sea_orm::Database::connect(options).await.unwrap()
}

pub struct Database {
    pub url: String,
    pub folder: TempDir,
    /// The PostgreSQL database to drop afterwards.
    created: Option<String>,
    connection: OnceCell<DatabaseConnection>,
}

impl Database {
    pub async fn new() -> Arc<Self> {
        let Some(server) = postgres_url() else { return Self::sqlite() };
        let name = format!("corpusgate_test_{:016x}", rand::random::<u64>());
        connect(&server)
            .await
            .execute_unprepared(&format!("CREATE DATABASE {name}"))
            .await
            .unwrap();
        let mut url = url::Url::parse(&server).unwrap();
        url.set_path(&name);
        Self::build(|_| url.into(), Some(name))
    }

    pub fn sqlite() -> Arc<Self> {
        Self::build(|folder| format!("sqlite://{}/test.db", folder.path().display()), None)
    }

    /// One that the test looks after itself.
    pub fn at(url: &str) -> Arc<Self> {
        Self::build(|_| url.to_owned(), None)
    }

    fn build(url: impl FnOnce(&TempDir) -> String, created: Option<String>) -> Arc<Self> {
        let folder = TempDir::new().unwrap();
        Arc::new(Self { url: url(&folder), folder, created, connection: OnceCell::new() })
    }

    pub fn is_postgres(&self) -> bool {
        self.url.starts_with("postgres")
    }

    /// Writes a file beside the database, and returns its path.
    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        path.display().to_string()
    }

    pub async fn connection(&self) -> &DatabaseConnection {
        self.connection.get_or_init(|| connect(&self.url)).await
    }

    pub async fn execute(&self, sql: &str) {
        self.connection().await.execute_unprepared(sql).await.unwrap();
    }

    pub async fn query<T: TryGetableMany>(&self, sql: &str) -> Vec<T> {
        let connection = self.connection().await;
        let rows = connection
            .query_all_raw(Statement::from_string(connection.get_database_backend(), sql));
        rows.await.unwrap().iter().map(|row| row.try_get_many_by_index().unwrap()).collect()
    }

    pub async fn count(&self, table: &str) -> i64 {
        self.query(&format!("SELECT count(*) FROM {table}")).await[0]
    }

    /// Holds every change up until this is rolled back.
    pub async fn block_changes(&self) -> DatabaseTransaction {
        let options = TransactionOptions {
            sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
            ..Default::default()
        };
        let blocker = self.connection().await.begin_with_options(options).await.unwrap();
        if self.is_postgres() {
            blocker.execute_unprepared("LOCK TABLE audit_entries IN SHARE MODE").await.unwrap();
        }
        blocker
    }

    /// Puts a view in the place of `table`, whose rows are then in `stored`.
    pub async fn stand_in(&self, table: &str, view: &str) {
        self.execute(&format!(
            "ALTER TABLE {table} RENAME TO stored; CREATE VIEW {table} AS {view}"
        ))
        .await;
    }

    /// Moves every expiry up to `time` into the past, so that no test has to wait.
    pub async fn pass(&self, time: &str) {
        let micros = chrono::DateTime::parse_from_rfc3339(time).unwrap().timestamp_micros();
        for table in ["corpus_grants", "document_grants", "trashed_grants", "role_grants"] {
            let sql = format!(
                "UPDATE {table} SET expires_at = expires_at - {micros} WHERE expires_at BETWEEN 1 AND {micros}"
            );
            self.execute(&sql).await;
        }
        self.execute(&format!("UPDATE tokens SET expires_at = 1 WHERE expires_at = {micros}"))
            .await;
    }

    /// Has all that expires at `time` do so in a second. No server is told.
    pub async fn hasten(&self, time: &str) {
        let micros = chrono::DateTime::parse_from_rfc3339(time).unwrap().timestamp_micros();
        let soon = chrono::Utc::now().timestamp_micros() + 1_000_000;
        for table in ["corpus_grants", "document_grants", "role_grants", "tokens"] {
            let sql = format!("UPDATE {table} SET expires_at = {soon} WHERE expires_at = {micros}");
            self.execute(&sql).await;
        }
    }

    /// Waits until a real server has extracted the text of every file that is not in the trash.
    pub async fn extracted(&self) {
        let is_done = async || self.count("extraction_jobs WHERE NOT is_paused").await == 0;
        super::eventually("the extraction of every text", is_done).await;
    }

    /// Changes whenever anything is written.
    pub async fn version(&self) -> String {
        if !self.is_postgres() {
            return self.query::<i64>("PRAGMA data_version").await[0].to_string();
        }
        let tables: Vec<String> =
            self.query("SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'").await;
        let rows: Vec<String> =
            tables.iter().map(|table| format!("SELECT t::text AS line FROM {table} t")).collect();
        self.query(&format!(
            "SELECT md5(string_agg(line, '' ORDER BY line)) FROM ({}) lines",
            rows.join(" UNION ALL ")
        ))
        .await
        .remove(0)
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        let (Some(name), Some(server)) = (self.created.take(), postgres_url()) else { return };
        // On a thread of its own, because the test's runtime cannot be entered from here.
        let drop_it = move || {
            let runtime =
                tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
            runtime.block_on(async {
                connect(&server)
                    .await
                    .execute_unprepared(&format!("DROP DATABASE {name} WITH (FORCE)"))
                    .await
            })
        };
        std::thread::spawn(drop_it).join().unwrap().unwrap();
    }
}
