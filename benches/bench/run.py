"""One run: prepare the databases, then on each engine start, check and time the servers."""

import shlex
import shutil
import signal
from contextlib import ExitStack
from datetime import date
from pathlib import Path

from . import (
    BenchmarkError,
    agreement,
    databases,
    engines,
    extraction,
    graphile,
    growth,
    importing,
    live,
    machine,
    noisy,
    servers,
    timing,
    writers,
)
from .databases import Database
from .engines import Engine, Postgres
from .extraction.run import run as run_extraction
from .growth.run import run as run_growth
from .growth.run import show as show_growth
from .importing.run import run as run_import
from .live.run import run as run_live
from .noisy.run import run as run_noisy
from .options import Options
from .results import CONNECTIONS, SCALES, Cell, Results
from .servers import DJANGO_PEERS, GRAPHILE, OURS, Server
from .timing import Job
from .workloads import workloads
from .writers.revocation import run as run_revocation
from .writers.run import run as run_writers


def run(options: Options) -> Results:
    wrk = Path("wrk") if options.uses_wrk else None
    for program in filter(None, (wrk, options.binary, options.baseline)):
        if not shutil.which(program):
            raise BenchmarkError(f"cannot find the program `{program}`")
    with ExitStack() as stack:
        started = [
            stack.enter_context(engines.running(name, options.data)) for name in options.engines
        ]
        setup = machine.describe(options, started)
        setup["Run"] = describe(options)
        results = Results(options.documents, options.engines, setup)
        if options.uses_dataset:
            run_on_dataset(stack, options, started, results)
        if growth.WORKLOAD in options.workloads:
            for engine in started:
                if options.serve_only:
                    show_growth(stack, options, engine)
                else:
                    run_growth(options, engine, results)
        if options.serve_only:
            print("# Serving until interrupted.", flush=True)
            signal.pause()
        if live.WORKLOAD in options.workloads:
            for engine in started:
                run_live(options, engine, results)
        for engine in started:
            if writers.WORKLOAD in options.workloads and isinstance(engine, Postgres):
                run_writers(options, engine, results)
                run_revocation(options, engine, results)
        if importing.WORKLOAD in options.workloads:
            run_import(options, started, results)
        if extraction.WORKLOAD in options.workloads:
            for engine in started:
                run_extraction(options, engine, results)
        # Last, so that no other timing runs while its large writes reach the disk.
        if noisy.WORKLOAD in options.workloads:
            for engine in started:
                run_noisy(options, engine, results)
    return results


def describe(options: Options) -> str:
    parts = [str(date.today())]
    if options.uses_dataset:
        parts += [f"{options.documents:,} documents", f"seed {options.seed}"]
    if options.uses_dataset or writers.WORKLOAD in options.workloads:
        parts += [f"{options.duration:g} s a timing", f"median of {options.rounds} rounds"]
    if growth.WORKLOAD in options.workloads:
        parts.append(f"up to {options.rounds} rounds of each case of growth")
    if live.WORKLOAD in options.workloads:
        parts.append(f"{options.live_rounds} rounds of {options.duration:g} s beside sockets")
    if noisy.WORKLOAD in options.workloads:
        parts.append(f"{options.noise_duration:g} s of each noise")
    return ", ".join(parts)


def run_on_dataset(
    stack: ExitStack, options: Options, started: list[Engine], results: Results
) -> None:
    prepared = {
        scale: databases.prepare(
            started,
            options.data,
            options.binary,
            options.documents * SCALES[scale],
            options.seed,
            peer=bool(django_peers(options, scale)),
        )
        for scale in options.scales
    }
    for index, engine in enumerate(options.engines):
        by_scale = {scale: found[index] for scale, found in prepared.items()}
        if options.serve_only:
            show(start(stack, options, by_scale), by_scale)
        else:
            measure(options, engine, by_scale, results)
            results.save(options.results_file)


def django_peers(options: Options, scale: str) -> list[str]:
    return [name for name in DJANGO_PEERS if scale == "base" and name in options.peers]


def start(stack: ExitStack, options: Options, by_scale: dict[str, Database]) -> list[Job]:
    jobs = []
    for scale, database in by_scale.items():
        stack.callback(database.forget_changes)
        running = [stack.enter_context(servers.corpusgate(options.binary, database.url))]
        if variants := django_peers(options, scale):
            running += stack.enter_context(servers.peer(database.url, variants))
        agreement.check(running, database.landmarks)
        if scale == "base" and graphile.is_wanted(options, database.engine):
            running.append(stack.enter_context(graphile.serving(database)))
            agreement.check_graphile(running[0], running[-1], database.landmarks)
        jobs += plan(options, scale, database, running)
    if not jobs:
        raise BenchmarkError("no workload matches --workloads, --users and --metrics together")
    return jobs


def plan(options: Options, scale: str, database: Database, running: list[Server]) -> list[Job]:
    directory = options.data / "requests" / f"{database.size}_{options.seed}"
    directory.mkdir(parents=True, exist_ok=True)
    jobs = []
    for name, workload in workloads(database.landmarks).items():
        if name not in options.workloads or workload.user not in options.users:
            continue
        for server in running if workload.has_peer else running[:1]:
            if server.name == GRAPHILE and name not in graphile.WORKLOADS:
                continue
            worded = graphile.workload(workload) if server.name == GRAPHILE else workload
            file = directory / f"{name}.{server.name}.jsonl"
            worded.write(file)
            for metric in CONNECTIONS:
                # The targets for these two users are latencies, and the peer is slow to time.
                is_spared = name.startswith(("sparse", "dense")) and server.name != OURS
                if metric in options.metrics and not (is_spared and metric == "throughput"):
                    cell = Cell(database.engine.name, scale, server.name, name, metric)
                    jobs.append(Job(cell, server, worded, file))
    return jobs


def measure(options: Options, engine: str, by_scale: dict[str, Database], results: Results) -> None:
    with ExitStack() as stack:
        jobs = start(stack, options, by_scale)
        for job in jobs:
            if job.server.name == GRAPHILE:
                job.measure(graphile.WARM_UP_SECONDS)
        results.rounds |= timing.run(jobs, options.duration, options.rounds)
        for job in jobs:
            if job.cell.scale == "large" and job.cell.metric == "throughput":
                results.peak_megabytes[engine] = job.server.peak_megabytes()


def show(jobs: list[Job], by_scale: dict[str, Database]) -> None:
    for scale, database in by_scale.items():
        print(f"# {scale}: {database.url}")
    for job in jobs:
        print(f"# {job.cell.key}, process {job.server.pid}\n{shlex.join(job.command(10))}")
