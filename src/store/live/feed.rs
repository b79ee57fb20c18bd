//! The notices of all processes, as their changes commit, on a connection of its own.

use std::io;
use std::time::Duration;

use sea_orm::sqlx::postgres::PgListener;
use sea_orm::sqlx::{self, ConnectOptions, Executor, SqliteConnection};
use tokio::time::{sleep, timeout};

use super::happenings::Happening;
use super::notices::{self, BEGIN_HEARING, CHANNEL, Notice};
use crate::base::{Error, Result};
use crate::store::db::connection::{CONNECT_WAIT, Options, within};

/// SQLite cannot say when another process has written, so it is asked this often.
const POLL_INTERVAL: Duration = Duration::from_millis(40);
/// A connection that a firewall has forgotten looks like one without news, until it is used.
const PING_INTERVAL: Duration = Duration::from_secs(5);

pub enum News {
    Changes(Vec<Notice>, Vec<Happening>),
    /// Anything may have changed.
    Gap,
}

pub struct Feed {
    options: Options,
    /// None while it is lost.
    source: Option<Source>,
}

enum Source {
    /// With the id of the last row that was read.
    Sqlite(SqliteConnection, i64),
    Postgres(PgListener),
}

impl Feed {
    /// Brings whatever commits from now on.
    pub(super) async fn open(options: Options) -> Result<Self> {
        Ok(Self { source: Some(Source::open(&options).await.map_err(lost)?), options })
    }

    /// After an error it connects again, and then reports a gap.
    pub async fn next(&mut self) -> Result<News> {
        let Some(mut source) = self.source.take() else {
            self.source = Some(Source::open(&self.options).await.map_err(lost)?);
            return Ok(News::Gap);
        };
        let news = source.next().await.map_err(lost)?;
        self.source = Some(source);
        Ok(news)
    }
}

impl Source {
    async fn open(options: &Options) -> sqlx::Result<Self> {
        match options {
            Options::Sqlite(options) => {
                let mut connection = options.connect().await?;
                let last = sqlx::query_scalar("SELECT coalesce(max(id), 0) FROM notices");
                let last = last.fetch_one(&mut connection).await?;
                Ok(Self::Sqlite(connection, last))
            }
            Options::Postgres(server) => {
                let open = async {
                    let pool = server.connect_as_pool().await?;
                    let mut listener = PgListener::connect_with(&pool).await?;
                    // It would reconnect by itself, and keep quiet about what it had missed.
                    listener.eager_reconnect(false);
                    listener.execute(BEGIN_HEARING).await?;
                    listener.listen(CHANNEL).await?;
                    Ok(Self::Postgres(listener))
                };
                within(CONNECT_WAIT, open).await
            }
        }
    }

    async fn next(&mut self) -> sqlx::Result<News> {
        let message = match self {
            Self::Sqlite(connection, last) => new_rows(connection, last).await?,
            Self::Postgres(listener) => Some(next_notification(listener).await?),
        };
        let read = message.as_deref().and_then(notices::read);
        Ok(read.map_or(News::Gap, |(notices, happenings)| News::Changes(notices, happenings)))
    }
}

/// The messages of all new rows as one, or none if some have been deleted unread.
async fn new_rows(
    connection: &mut SqliteConnection,
    last: &mut i64,
) -> sqlx::Result<Option<String>> {
    loop {
        sleep(POLL_INTERVAL).await;
        let rows = sqlx::query_as(
            "SELECT min(id), max(id), group_concat(text, ' ') FROM notices
             WHERE id > $1 HAVING count(*) > 0",
        );
        let rows: Option<(i64, i64, String)> =
            rows.bind(*last).fetch_optional(&mut *connection).await?;
        if let Some((first, newest, message)) = rows {
            return Ok((first == std::mem::replace(last, newest) + 1).then_some(message));
        }
    }
}

async fn next_notification(listener: &mut PgListener) -> sqlx::Result<String> {
    loop {
        match timeout(PING_INTERVAL, listener.try_recv()).await {
            Ok(received) => {
                let notification = received?.ok_or(io::Error::from(io::ErrorKind::BrokenPipe))?;
                return Ok(notification.payload().to_owned());
            }
            Err(_) => _ = within(CONNECT_WAIT, listener.execute("SELECT 1")).await?,
        }
    }
}

fn lost(cause: sqlx::Error) -> Error {
    Error::unavailable("database", format_args!("cannot listen for changes: {cause}"))
}
