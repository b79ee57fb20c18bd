"""Generated databases, kept between runs."""

import json
import subprocess
import sys
import time
from dataclasses import asdict, dataclass
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from . import BENCHES, ROOT, peer_tables, servers, tables
from .dataset import Dataset, Landmarks, generate
from .engines import Engine, Postgres, Sqlite


@dataclass
class Database:
    engine: Engine
    name: str
    size: int
    landmarks: Landmarks

    @property
    def url(self) -> str:
        return self.engine.url(self.name)

    def forget_changes(self) -> None:
        """Drops the audit entries that setPermissions left."""
        self.engine.execute(self.name, "DELETE FROM audit_entries WHERE actor_id IS NOT NULL")


def migrate(binary: Path, url: str) -> None:
    """Makes the schema if there is none, and the text index if it is empty."""
    command = [str(binary), "migrate", "--database-url", url]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)


def schema_of(binary: Path) -> str:
    """What the binary makes of an empty database. It may be older than the migrations' sources."""
    with TemporaryDirectory() as directory:
        engine = Sqlite(Path(directory))
        migrate(binary, engine.url("empty"))
        return repr(engine.execute("empty", "SELECT sql FROM sqlite_schema ORDER BY name"))


def fingerprint(binary: Path) -> str:
    """A hash of all that decides what a database holds, besides its size and seed."""
    files = sorted(path for path in (ROOT / "migration/src").rglob("*") if path.is_file())
    files += [BENCHES / f"bench/{name}.py" for name in ("ids", "dataset", "tables", "peer_tables")]
    files += [BENCHES / "peer/models.py", ROOT / "src/store/content/search/terms.rs"]
    sources = b"".join(path.read_bytes() for path in files)
    return sha256(sources + schema_of(binary).encode()).hexdigest()[:10]


def prepare(
    engines: list[Engine], directory: Path, binary: Path, size: int, seed: int, *, peer: bool
) -> list[Database]:
    """A database on each engine, made now unless an earlier run left one that will do."""
    plain = f"bench_{size}_{seed}_{fingerprint(binary)}"
    names = [f"{plain}_peer"] if peer else [f"{plain}_peer", plain]
    data: Dataset | None = None
    databases = []
    for engine in engines:
        # Written last, so that a load that was cut short is done again.
        records = [directory / engine.name / f"{name}.json" for name in names]
        record = next((record for record in records if record.exists()), records[-1])
        if not record.exists():
            began = time.monotonic()
            data = data or generate(size, seed)
            fill(engine, record.stem, binary, data, peer=peer)
            record.write_text(json.dumps(asdict(data.landmarks)))
            took = time.monotonic() - began
            print(f"{engine.name}: made {size:,} documents in {took:.0f} s", file=sys.stderr)
        landmarks = Landmarks(**json.loads(record.read_text()))
        databases.append(Database(engine, record.stem, size, landmarks))
    return databases


def create(engine: Engine, name: str, binary: Path) -> None:
    engine.recreate(name)
    with servers.corpusgate(binary, engine.url(name)):
        pass  # Its first start makes the schema and the roles.


def fill(engine: Engine, name: str, binary: Path, data: Dataset, *, peer: bool) -> None:
    create(engine, name, binary)
    rows = tables.tables(data)
    if peer:
        servers.create_peer_schema(engine.url(name))
        if isinstance(engine, Postgres):
            engine.execute(name, peer_tables.POSTGRES_TEXT_INDEX)
        permissions = engine.execute(name, "SELECT codename, id FROM auth_permission")
        rows += peer_tables.tables(data, dict(permissions))
    engine.load(name, rows, lambda: migrate(binary, engine.url(name)))
