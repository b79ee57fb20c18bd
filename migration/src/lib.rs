//! The database schema of Corpusgate. The server applies it at every start.

use sea_orm_migration::prelude::*;
use sea_orm_migration::sea_orm::DbBackend;

/// Every migration, oldest first.
pub struct Migrator;

impl MigratorTrait for Migrator {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        vec![
            Box::new(Script { name: "m0001_people", sql: include_str!("m0001_people.sql") }),
            Box::new(Script { name: "m0002_content", sql: include_str!("m0002_content.sql") }),
            Box::new(Script { name: "m0003_oversight", sql: include_str!("m0003_oversight.sql") }),
            Box::new(Script {
                name: "m0004_attachments",
                sql: include_str!("m0004_attachments.sql"),
            }),
        ]
    }
}

/// A migration written once for both engines. The few words on which they differ stand in braces.
struct Script {
    name: &'static str,
    sql: &'static str,
}

/// Each placeholder, with its spelling in SQLite and in PostgreSQL.
const DIALECTS: [(&str, &str, &str); 4] = [
    // Only this exact type makes a column SQLite's row id.
    ("{id}", "INTEGER PRIMARY KEY", "BIGINT PRIMARY KEY"),
    ("{bytes}", "BLOB", "BYTEA"),
    // Text that lists are sorted by, so it must sort alike whatever the database's locale.
    ("{key}", "TEXT", r#"TEXT COLLATE "C""#),
    ("{clustered}", "WITHOUT ROWID", ""),
];

impl MigrationName for Script {
    fn name(&self) -> &str {
        self.name
    }
}

#[async_trait::async_trait]
impl MigrationTrait for Script {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let is_sqlite = manager.get_database_backend() == DbBackend::Sqlite;
        let sql = DIALECTS.iter().fold(self.sql.to_owned(), |sql, (word, sqlite, postgres)| {
            sql.replace(word, if is_sqlite { sqlite } else { postgres })
        });
        manager.get_connection().execute_unprepared(&sql).await.map(drop)
    }
}
