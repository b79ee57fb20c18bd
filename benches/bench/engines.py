"""Making and bulk-loading databases on SQLite and PostgreSQL."""

import os
import subprocess
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import apsw
import psycopg
from tqdm import tqdm

from . import ROOT
from .servers import free_port

# Room for the large dataset. Durability stays at its defaults.
POSTGRES_OPTIONS = os.environ.get("POSTGRES_OPTIONS", "-c shared_buffers=1GB -c max_wal_size=4GB")

Row = tuple[Any, ...]


class Table(NamedTuple):
    name: str
    columns: str
    rows: Iterable[Row]

    def with_progress(self) -> Iterator[Row]:
        return iter(tqdm(self.rows, desc=self.name, unit=" rows", unit_scale=True, leave=False))


class Engine(Protocol):
    name: str

    def url(self, database: str) -> str: ...

    def recreate(self, database: str) -> None: ...

    def drop(self, database: str) -> None: ...

    def end_sessions(self, database: str) -> None:
        """Stops any statement that a server left running when it was killed."""

    def settle(self, database: str) -> None:
        """Does now the upkeep that many changes call for, so that no timing pays for it."""

    def execute(self, database: str, sql: str) -> list[Row]: ...

    def load(self, database: str, tables: list[Table], complete: Callable[[], None]) -> None:
        """Inserts the rows, has `complete` add what follows from them, and gathers statistics."""


class Sqlite:
    """Through APSW, since Python's own SQLite may be too old for the server's schema."""

    name = "sqlite"

    def __init__(self, directory: Path) -> None:
        self.directory = directory

    def path(self, database: str) -> Path:
        return self.directory / f"{database}.db"

    def url(self, database: str) -> str:
        return f"sqlite://{self.path(database)}"

    def recreate(self, database: str) -> None:
        self.drop(database)

    def drop(self, database: str) -> None:
        for suffix in ("", "-wal", "-shm"):
            Path(f"{self.path(database)}{suffix}").unlink(missing_ok=True)

    def end_sessions(self, database: str) -> None:
        """They ended with their process."""

    def settle(self, database: str) -> None:
        self.execute(database, "ANALYZE")

    def execute(self, database: str, sql: str) -> list[Row]:
        with closing(apsw.Connection(str(self.path(database)))) as connection:
            connection.set_busy_timeout(20_000)
            return list(connection.execute(sql))

    def load(self, database: str, tables: list[Table], complete: Callable[[], None]) -> None:
        with closing(apsw.Connection(str(self.path(database)))) as connection:
            connection.pragma("journal_mode", "off")
            connection.pragma("cache_size", -1_000_000)
            with connection:
                for table in tables:
                    values = ",".join("?" for _ in table.columns.split(","))
                    insert = f"INSERT INTO {table.name} ({table.columns}) VALUES ({values})"
                    connection.executemany(insert, table.with_progress())
            connection.pragma("journal_mode", "wal")
        complete()
        self.settle(database)


class Postgres:
    name = "postgres"

    # For each secondary index and foreign key: how to drop it and to bring it back.
    DEFERRABLE = """
        SELECT format('DROP INDEX %s', indexrelid::regclass), pg_get_indexdef(indexrelid)
        FROM pg_index JOIN pg_class c ON c.oid = indrelid
        WHERE c.relnamespace = 'public'::regnamespace
            AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid)
        UNION ALL
        SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
            format('ALTER TABLE %s ADD CONSTRAINT %I %s',
                conrelid::regclass, conname, pg_get_constraintdef(oid))
        FROM pg_constraint WHERE contype = 'f'
    """

    def __init__(self, port: int) -> None:
        self.port = port

    def url(self, database: str) -> str:
        return f"postgres://postgres@127.0.0.1:{self.port}/{database}"

    def recreate(self, database: str) -> None:
        self.drop(database)
        self.execute("postgres", f"CREATE DATABASE {database}")

    def drop(self, database: str) -> None:
        self.execute("postgres", f"DROP DATABASE IF EXISTS {database} WITH (FORCE)")

    def end_sessions(self, database: str) -> None:
        sessions = f"pg_stat_activity WHERE datname = '{database}'"
        self.execute("postgres", f"SELECT pg_terminate_backend(pid) FROM {sessions}")

    def settle(self, database: str) -> None:
        self.execute(database, "VACUUM ANALYZE")
        self.execute(database, "CHECKPOINT")

    def execute(self, database: str, sql: str) -> list[Row]:
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else []

    def load(self, database: str, tables: list[Table], complete: Callable[[], None]) -> None:
        with psycopg.connect(self.url(database)) as connection:
            connection.execute("SET maintenance_work_mem = '1GB'")
            deferred = connection.execute(self.DEFERRABLE).fetchall()
            for drop, _ in deferred:
                connection.execute(drop)
            for table in tables:
                statement = f"COPY {table.name} ({table.columns}) FROM STDIN"
                with connection.cursor().copy(statement) as copy:
                    for row in table.with_progress():
                        copy.write_row(row)
            connection.commit()
            complete()
            for _, restore in tqdm(deferred, desc="indexes and keys", leave=False):
                connection.execute(restore)
        self.settle(database)


@contextmanager
def running(name: str, data: Path) -> Iterator[Engine]:
    directory = data / name
    directory.mkdir(parents=True, exist_ok=True)
    if name == Sqlite.name:
        yield Sqlite(directory)
        return
    script, port = ROOT / ".ci/postgres", free_port()
    subprocess.run(
        [script, "start", directory, str(port)],
        env=os.environ | {"POSTGRES_OPTIONS": POSTGRES_OPTIONS},
        stdout=subprocess.DEVNULL,
        check=True,
    )
    try:
        yield Postgres(port)
    finally:
        subprocess.run([script, "stop", directory], check=True)
