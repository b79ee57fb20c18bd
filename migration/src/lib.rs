//! The database schema of Corpusgate. The server applies it at every start.

use sea_orm_migration::prelude::*;
use sea_orm_migration::sea_orm::DbBackend;

/// A released script stays as it is, so the index that it needs is made before it.
const KEEPING: &str = concat!(
    include_str!("m0012_keeping.before.sql"),
    include_str!("m0012_keeping.sql"),
    "DROP INDEX edits_of_content"
);

/// Every migration, oldest first.
pub struct Migrator;

impl MigratorTrait for Migrator {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        vec![
            Script::shared("m0001_people", include_str!("m0001_people.sql")),
            Script::shared("m0002_content", include_str!("m0002_content.sql")),
            Script::shared("m0003_oversight", include_str!("m0003_oversight.sql")),
            Script::shared("m0004_attachments", include_str!("m0004_attachments.sql")),
            Script::each(
                "m0005_text_index",
                include_str!("m0005_text_index.sqlite.sql"),
                include_str!("m0005_text_index.postgres.sql"),
            ),
            Script::each(
                "m0006_heading_index",
                include_str!("m0006_heading_index.sqlite.sql"),
                include_str!("m0006_heading_index.postgres.sql"),
            ),
            Script::shared("m0007_ownership", include_str!("m0007_ownership.sql")),
            Script::each("m0008_notices", include_str!("m0008_notices.sqlite.sql"), ""),
            Script::shared("m0009_people", include_str!("m0009_people.sql")),
            Script::shared("m0010_finding", include_str!("m0010_finding.sql")),
            Script::each(
                "m0011_file_index",
                include_str!("m0011_file_index.sqlite.sql"),
                include_str!("m0011_file_index.postgres.sql"),
            ),
            Script::each(
                "m0012_keeping",
                KEEPING,
                &format!(
                    "SET enable_hashjoin = off; SET enable_mergejoin = off; {KEEPING};
                     RESET enable_hashjoin; RESET enable_mergejoin"
                ),
            ),
            Script::shared("m0013_ending", include_str!("m0013_ending.sql")),
            Script::shared("m0014_authors_and_slugs", include_str!("m0014_authors_and_slugs.sql")),
            Script::each(
                "m0015_purged_content",
                include_str!("m0015_purged_content.sqlite.sql"),
                include_str!("m0015_purged_content.postgres.sql"),
            ),
            Script::each(
                "m0016_revisions",
                concat!(
                    include_str!("m0016_revisions.sql"),
                    include_str!("m0016_revisions.sqlite.sql")
                ),
                concat!(
                    include_str!("m0016_revisions.sql"),
                    include_str!("m0016_revisions.postgres.sql")
                ),
            ),
            Script::shared("m0017_extraction", include_str!("m0017_extraction.sql")),
            Script::each(
                "m0018_imports",
                include_str!("m0018_imports.sql"),
                concat!(
                    include_str!("m0018_imports.sql"),
                    include_str!("m0018_imports.postgres.sql")
                ),
            ),
            Script::each(
                "m0019_cost",
                concat!(include_str!("m0019_cost.sql"), include_str!("m0019_cost.sqlite.sql")),
                concat!(include_str!("m0019_cost.sql"), include_str!("m0019_cost.postgres.sql")),
            ),
            Script::shared("m0020_threads", include_str!("m0020_threads.sql")),
            Script::shared("m0021_ranking", include_str!("m0021_ranking.sql")),
        ]
    }
}

struct Script {
    name: &'static str,
    sqlite: String,
    postgres: String,
}

/// Each placeholder, with its spelling in SQLite and in PostgreSQL.
const DIALECTS: [(&str, &str, &str); 6] = [
    // Only this exact type makes a column SQLite's row id.
    ("{id}", "INTEGER PRIMARY KEY", "BIGINT PRIMARY KEY"),
    ("{bytes}", "BLOB", "BYTEA"),
    // Text that lists are sorted by, so it must sort alike whatever the database's locale.
    ("{key}", "TEXT", r#"TEXT COLLATE "C""#),
    ("{clustered}", "WITHOUT ROWID", ""),
    ("{beyond ascii}", "GLOB '*[^' || char(1) || '-~]*'", "~ '[^[:ascii:]]'"),
    // The end of an index for a list that calls `Listing::keep_to_own_index`.
    ("{listed id}", "id", "(id + 0)"),
];

/// Columns of ids, each with its kind. `{spelled <column>}` is the id as clients and the audit log have it.
const SPELLED: [(&str, &str); 7] = [
    ("document_id", "document"),
    ("documents.id", "document"),
    ("corpus_id", "corpus"),
    ("corpora.id", "corpus"),
    ("annotations.id", "annotation"),
    ("tokens.id", "token"),
    ("users.id", "user"),
];

impl Script {
    /// Written once for both engines.
    fn shared(name: &'static str, sql: &str) -> Box<dyn MigrationTrait> {
        Self::each(name, sql, sql)
    }

    /// The few words on which the engines differ stand in braces.
    fn each(name: &'static str, sqlite: &str, postgres: &str) -> Box<dyn MigrationTrait> {
        let mut script = Self { name, sqlite: sqlite.to_owned(), postgres: postgres.to_owned() };
        let mut replace = |word: &str, sqlite: &str, postgres: &str| {
            script.sqlite = script.sqlite.replace(word, sqlite);
            script.postgres = script.postgres.replace(word, postgres);
        };
        for (word, sqlite, postgres) in DIALECTS {
            replace(word, sqlite, postgres);
        }
        for (column, kind) in SPELLED {
            replace(
                &format!("{{spelled {column}}}"),
                &format!("printf('{kind}_%015x', {column} >> 6)"),
                &format!("'{kind}_' || lpad(to_hex({column} >> 6), 15, '0')"),
            );
        }
        Box::new(script)
    }
}

impl MigrationName for Script {
    fn name(&self) -> &str {
        self.name
    }
}

#[async_trait::async_trait]
impl MigrationTrait for Script {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let is_sqlite = manager.get_database_backend() == DbBackend::Sqlite;
        let sql = if is_sqlite { &self.sqlite } else { &self.postgres };
        manager.get_connection().execute_unprepared(sql).await.map(drop)
    }
}
