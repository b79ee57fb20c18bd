"""The workload on one engine: furnish a scratch database, then give each case a new server."""

import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPException

from tqdm import tqdm

from .. import BenchmarkError, servers
from ..engines import Engine
from ..options import Options
from ..results import Disturbance, Results
from ..servers import Server
from . import bystander, comparisons, neighbour
from .bystander import READ, Routine
from .cases import CASES
from .client import DROPPED, TIMED_OUT
from .comparisons import COMPARISONS
from .neighbour import Noise
from .scene import Scene

DATABASE = "noisy_neighbour"
# A server that is still working for clients who have left is not waited for.
STOP_SECONDS = 2


def run(options: Options, engine: Engine, results: Results) -> None:
    password = secrets.token_urlsafe()

    @contextmanager
    def new_server() -> Iterator[Server]:
        url = engine.url(DATABASE)
        with servers.corpusgate(options.binary, url, password, STOP_SECONDS) as server:
            yield server
        engine.end_sessions(DATABASE)

    names = [name for name in CASES if name in options.cases]
    engine.recreate(DATABASE)
    try:
        began = time.monotonic()
        with new_server() as server:
            scene = Scene(server, password)
            routines = bystander.routines(scene)
            progress = tqdm(names, desc="furnish", unit=" cases", leave=False)
            noises = {name: CASES[name].prepare(scene) for name in progress}
            pairs = {
                name: COMPARISONS[name].prepare(scene) for name in names if name in COMPARISONS
            }
        engine.settle(DATABASE)
        took = time.monotonic() - began
        print(f"{engine.name}: furnished a scratch database in {took:.0f} s", file=sys.stderr)

        ratios = results.noisy_ratios[engine.name] = {}
        for name, pair in pairs.items():
            with new_server() as server:
                ratios[name] = comparisons.measure(pair, server.port)

        found = results.noisy_cases[engine.name] = {}
        with tqdm(noises.items(), unit=" cases", leave=False) as cases:
            for name, noise in cases:
                cases.set_description(f"{engine.name}/{name}")
                with new_server() as server:
                    found[name] = measure(server, noise, routines, options.noise_duration)
                results.save(options.results_file)
    finally:
        engine.drop(DATABASE)


def measure(
    server: Server, noise: Noise, routines: dict[str, Routine], seconds: float
) -> Disturbance:
    with bystander.watching(routines, server.port) as records:
        began = time.monotonic()
        outcomes = neighbour.make(noise, server.port, seconds)
        took = time.monotonic() - began
    failures = [
        f"{name}: {count:,} × {outcome}"
        for name, record in records.items()
        for outcome, count in record.failures.items()
    ]
    failures += [f"neighbour: {lost}" for lost in (DROPPED, TIMED_OUT) if lost in outcomes]
    try:
        peak = server.peak_megabytes()
    except BenchmarkError as error:
        peak = None
        failures.append(str(error))
    try:
        failures += noise.check(server) if noise.check else []
    except (BenchmarkError, OSError, HTTPException):
        failures.append("what was stored could not be read")
    return Disturbance(
        clients=len(noise.requests),
        seconds=took,
        p99_milliseconds=records.pop(READ).milliseconds(0.99),
        slowest_probe_milliseconds=max(record.milliseconds(1) for record in records.values()),
        peak_megabytes=peak,
        outcomes=dict(outcomes.most_common()),
        failures=failures,
    )
