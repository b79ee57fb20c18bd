"""The workload. Each build has a database of its own, and reaches it through the same relay.

The writers are threads here, since wrk cannot keep a connection to one user's requests.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from itertools import product
from pathlib import Path
from statistics import median

import psycopg
from tqdm import trange

from .. import BENCHES, BenchmarkError, databases, servers
from ..agreement import expect
from ..dataset import token
from ..engines import Postgres
from ..options import Options
from ..results import BASELINE, Results
from ..servers import OURS, Server
from . import CHANGES, DELAY_MILLISECONDS, WORKLOAD, WRITERS, cell, scene

PINGS = 200


class Team:
    """The writers of one server."""

    def __init__(self, server: Server) -> None:
        self.server = server
        self.changes = [scene.changes(writer) for writer in range(WRITERS)]
        self.sent = 0

    def rate(self, change: str, writers: int, seconds: float) -> float:
        """Changes a second, up to the last answer. A writer has one request under way at a time."""

        def write(writer: int) -> int:
            sent, bearer = 0, token(scene.name_of(writer))
            with closing(self.server.connect()) as connection:
                while not sent or time.monotonic() < began + seconds:
                    self.server.ask_on(connection, bearer, next(self.changes[writer][change]))
                    sent += 1
            return sent

        began = time.monotonic()
        with ThreadPoolExecutor(writers) as threads:
            sent = sum(threads.map(write, range(writers)))
        self.sent += sent
        return sent / (time.monotonic() - began)


def run(options: Options, engine: Postgres, results: Results) -> None:
    binaries = {OURS: options.binary} | ({BASELINE: options.baseline} if options.baseline else {})
    timings = list(product(CHANGES, (1, WRITERS), binaries))
    with ExitStack() as stack:
        far = stack.enter_context(distant(engine))
        teams = {
            side: stack.enter_context(team(engine, far, f"{WORKLOAD}_{side}", binary))
            for side, binary in binaries.items()
        }
        results.setup["Relay"] = (
            f"{DELAY_MILLISECONDS} ms each way; when idle, `SELECT 1` takes "
            f"{round_trip(far):.2f} ms through it and {round_trip(engine):.2f} ms without"
        )
        # A first round is left out, in which the servers open connections and prepare statements.
        for number in trange(1 + options.rounds, desc=WORKLOAD, unit=" rounds", leave=False):
            for change, writers, side in timings:
                rate = teams[side].rate(change, writers, options.duration)
                if number:
                    key = cell(engine.name, side, change, writers).key
                    results.rounds.setdefault(key, []).append(rate)
            timings.reverse()
    results.save(options.results_file)


@contextmanager
def distant(engine: Postgres) -> Iterator[Postgres]:
    command = [sys.executable, "-m", f"{__package__}.relay", str(engine.port)]
    with subprocess.Popen(command, cwd=BENCHES, stdout=subprocess.PIPE) as relay:
        try:
            if not (port := relay.stdout and relay.stdout.readline()):
                raise BenchmarkError("the relay did not start")
            yield Postgres(int(port))
        finally:
            relay.terminate()


@contextmanager
def team(engine: Postgres, far: Postgres, database: str, binary: Path) -> Iterator[Team]:
    """Checks at the end that each request changed something, by the audit entries."""
    try:
        databases.create(engine, database, binary)
        engine.load(database, scene.rows(), lambda: databases.migrate(binary, engine.url(database)))
        with servers.corpusgate(binary, far.url(database)) as server:
            yield (writers := Team(server))
        entries = "SELECT count(*) FROM audit_entries WHERE actor_id IS NOT NULL"
        expect("the number of changes", engine.execute(database, entries)[0][0], writers.sent)
    finally:
        engine.drop(database)


def round_trip(engine: Postgres) -> float:
    """The median, in milliseconds."""
    times = []
    with psycopg.connect(engine.url("postgres"), autocommit=True) as connection:
        for _ in range(PINGS):
            began = time.monotonic()
            connection.execute("SELECT 1")
            times.append(time.monotonic() - began)
    return 1000 * median(times)
