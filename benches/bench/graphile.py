"""PostGraphile with row-level security: starting it, and wording the requests for it."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from . import BENCHES
from .databases import Database
from .engines import Engine, Postgres
from .options import Options
from .servers import CORES, GRAPHILE, Server, free_port, listening
from .workloads import Workload

FOLDER = BENCHES / "graphile"
NODE = FOLDER / "node_modules/.bin/node"
WORKLOADS = ("page", "edges-page", "spa-page", "by-id", "count")
# Of each workload, before its first timing. V8 takes thousands of requests to reach its speed.
WARM_UP_SECONDS = 3
# It derives its schema from the tables, and so has other arguments. The selections are the same.
REWORDINGS = {
    "$after: String": "$after: Cursor",
    ", $corpus: ID, $search: String": "",
    ", inCorpusWithId: $corpus, textSearch: $search": "",
    "$id: ID!": "$id: String!",
    "document(id:": "document: documentById(id:",
}


def reworded(body: str) -> str:
    for ours, theirs in REWORDINGS.items():
        body = body.replace(ours, theirs)
    return body


def workload(ours: Workload) -> Workload:
    return replace(ours, bodies=[reworded(body) for body in ours.bodies])


def is_wanted(options: Options, engine: Engine) -> bool:
    has_work = "base" in options.scales and any(name in WORKLOADS for name in options.workloads)
    return has_work and GRAPHILE in options.peers and isinstance(engine, Postgres)


def versions() -> str:
    packages = json.loads((FOLDER / "package.json").read_text())["dependencies"]
    return "{postgraphile}, on Node {node}".format(**packages)


@contextmanager
def serving(database: Database) -> Iterator[Server]:
    """Its tables are made anew each time, which takes seconds."""
    subprocess.run([FOLDER / "install"], check=True)
    database.engine.execute(database.name, (FOLDER / "schema.sql").read_text())
    database.engine.settle(database.name)
    url, port = database.url.replace("//postgres@", "//graphile@"), free_port()
    command = [str(NODE), str(FOLDER / "server.ts"), url, str(port), str(CORES)]
    environment = os.environ | {"NODE_ENV": "production", "GRAPHILE_ENV": "production"}
    with listening(command, environment, port) as pid:
        yield Server(GRAPHILE, pid, port, "/graphql")
