"""The workload. No case changes its database, so databases are kept between runs."""

import json
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from hashlib import sha256
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from statistics import median

from tqdm import tqdm

from .. import databases, servers
from ..dataset import token
from ..engines import Engine
from ..noisy.client import DROPPED, END_BYTES, OK, outcome
from ..options import Options
from ..results import SCALES, Growth, Results
from ..servers import HOST, Server, headers
from . import WORKLOAD, scenes
from .cases import CASES, Case
from .lists import count_rows, path_to_subject
from .scenes import Scene

# A timing repeats its request for this long.
TIMING_SECONDS = 0.05
# For one request.
PATIENCE_SECONDS = 20
# A case that has taken this long begins no further round.
CASE_SECONDS = 12


class Failure(Exception):
    """What came in place of an answer with rows."""


def prepare(options: Options, engine: Engine, scene: Scene, scale: int) -> str:
    """The name of the database, which is made now unless an earlier run left it."""
    sources = databases.fingerprint(options.binary) + Path(scenes.__file__).read_text()
    prefix = f"{WORKLOAD}_{scene.__name__}_{scale}_"
    name, directory = prefix + sha256(sources.encode()).hexdigest()[:10], options.data / engine.name
    # Written last, so that a load that was cut short is done again.
    record = directory / f"{name}.made"
    if record.exists():
        return name
    for outdated in directory.glob(f"{prefix}*.made"):
        outdated.unlink()
        engine.drop(outdated.stem)
    began, contents = time.monotonic(), scene(scale)

    def complete() -> None:
        databases.migrate(options.binary, engine.url(name))
        for statement in contents.statements:
            engine.execute(name, statement)

    databases.create(engine, name, options.binary)
    engine.load(name, contents.tables, complete)
    record.touch()
    print(f"{engine.name}: made {name} in {time.monotonic() - began:.0f} s", file=sys.stderr)
    return name


@contextmanager
def serving(options: Options, engine: Engine, names: list[str]) -> Iterator[list[Server]]:
    with ExitStack() as stack:
        for name in names:
            stack.callback(engine.end_sessions, name)
        yield [
            stack.enter_context(servers.corpusgate(options.binary, url, stop_seconds=2))
            for url in map(engine.url, names)
        ]


def chosen(options: Options, engine: Engine) -> Iterator[tuple[list[str], list[str]]]:
    """For each scene that is needed: its database at each size, and the names of its cases."""
    for scene in dict.fromkeys(CASES[name].scene for name in options.growth_cases):
        made = [prepare(options, engine, scene, scale) for scale in SCALES.values()]
        yield made, [name for name in options.growth_cases if CASES[name].scene is scene]


def run(options: Options, engine: Engine, results: Results) -> None:
    found = results.growth.setdefault(engine.name, {})
    for made, names in chosen(options, engine):
        # A peak of memory belongs to one case only on servers that have run no other.
        batches = [[name for name in names if not CASES[name].watches_memory]]
        batches += [[name] for name in names if CASES[name].watches_memory]
        for batch in filter(None, batches):
            with serving(options, engine, made) as pair:
                for name in tqdm(batch, desc=f"{WORKLOAD}, {engine.name}", leave=False):
                    found[name] = measure(name, pair, options.rounds)
            results.save(options.results_file)


def measure(name: str, pair: list[Server], rounds: int) -> Growth:
    case, began = CASES[name], time.monotonic()
    found = Growth(rows=[], milliseconds=[[], []], peak_megabytes=[], failure=None)
    # The first round warms up and counts the rows. Its time stands only if no other follows.
    first: list[float] = []
    size = 0
    try:
        for size in (0, 1):
            server = pair[size]
            milliseconds, answer = time_requests(server, case)
            first.append(milliseconds)
            found["rows"].append(rows_in(answer, name))
            if case.watches_memory:
                found["peak_megabytes"].append(server.peak_megabytes())
        for number in range(rounds):
            if time.monotonic() > began + CASE_SECONDS:
                break
            for size in (1, 0) if number % 2 else (0, 1):
                found["milliseconds"][size].append(time_requests(pair[size], case)[0])
    except Failure as failure:
        found["failure"] = f"{failure} at {list(SCALES.values())[size]}×"
    for timings, milliseconds in zip(found["milliseconds"], first, strict=False):
        if not timings:
            timings.append(milliseconds)
    return found


def rows_in(answer: bytes, name: str) -> int:
    if marker := CASES[name].marker:
        rows = answer.count(marker.encode())
    else:
        rows = count_rows(json.loads(answer)["data"], path_to_subject(name))
    if not rows:
        raise Failure("empty answer")
    return rows


def time_requests(server: Server, case: Case) -> tuple[float, bytes]:
    """The median milliseconds of requests on one connection, and the last answer."""
    path, body = case.path_and_body
    method, sent = ("POST", body.encode()) if body else ("GET", None)
    credentials, seconds = headers(token(case.user)), list[float]()
    with closing(HTTPConnection(HOST, server.port, timeout=PATIENCE_SECONDS)) as connection:
        while sum(seconds) < TIMING_SECONDS:
            began, parts = time.monotonic(), []
            try:
                connection.request(method, path, sent, credentials)
                response = connection.getresponse()
                while part := response.read(END_BYTES):
                    parts.append(part)
                    if time.monotonic() > began + PATIENCE_SECONDS:
                        raise TimeoutError
            except TimeoutError:
                raise Failure(f"over {PATIENCE_SECONDS} s") from None
            except (OSError, HTTPException):
                raise Failure(DROPPED) from None
            seconds.append(time.monotonic() - began)
            if (result := outcome(response.status, b"".join(parts[:1] + parts[-1:]))) != OK:
                raise Failure(result)
    return 1000 * median(seconds), b"".join(parts)


def show(stack: ExitStack, options: Options, engine: Engine) -> None:
    """Starts the servers, and prints each database's URL and each case as a command."""
    for made, names in chosen(options, engine):
        pair = stack.enter_context(serving(options, engine, made))
        for database, server in zip(made, pair, strict=True):
            print(f"# {engine.url(database)}, process {server.pid}")
            for name in names:
                path, body = CASES[name].path_and_body
                command = ["curl", "-H", f"Authorization: Bearer {token(CASES[name].user)}"]
                command += ["--json", body] if body else []
                command.append(f"http://{HOST}:{server.port}{path}")
                print(f"{shlex.join(command)}  # {name}")
