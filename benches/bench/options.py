"""The command line."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

from . import ROOT, extraction, growth, importing, live, noisy, writers
from .dataset import SMALLEST
from .growth.cases import CASES as GROWTH_CASES
from .noisy.cases import CASES
from .results import CONNECTIONS, ENGINES, SCALES
from .servers import PEERS
from .workloads import TITLES, USERS


class Options(Namespace):
    binary: Path
    data: Path
    documents: int
    seed: int
    engines: list[str]
    scales: list[str]
    workloads: list[str]
    cases: list[str]
    growth_cases: list[str]
    users: list[str]
    metrics: list[str]
    peers: list[str]
    duration: float
    noise_duration: float
    rounds: int
    sockets: int
    live_rounds: int
    grants: int
    files: int
    baseline: Path | None
    serve_only: bool
    results: Path | None
    saved: Path | None
    report: Path | None
    chart: Path | None

    @property
    def results_file(self) -> Path:
        return self.results or self.data / "results.json"

    @property
    def uses_dataset(self) -> bool:
        """Whether anything is to be timed with wrk, on the generated databases."""
        return any(name in TITLES for name in self.workloads)

    @property
    def uses_wrk(self) -> bool:
        return self.uses_dataset or live.WORKLOAD in self.workloads


def absolute(text: str) -> Path:
    return Path(text).resolve()


def parse() -> Options:
    parser = ArgumentParser(
        prog="benches/run",
        description="Times Corpusgate beside Django with django-guardian, and PostGraphile.",
        allow_abbrev=False,
    )
    add = parser.add_argument

    def some_of(flag: str, choices: Iterable[str], lead: str = "") -> None:
        names = list(choices)
        help = lead + ", ".join(names)
        add(flag, nargs="+", choices=names, default=names, metavar="NAME", help=help)

    def path(flag: str, help: str, default: Path | None = None) -> None:
        add(flag, type=absolute, default=default, metavar="PATH", help=help)

    path(
        "--binary",
        "the server to time, in place of a new release build",
        ROOT / "target/release/corpusgate",
    )
    path("--data", "where databases are kept between runs (target/bench)", ROOT / "target/bench")
    sizes = f"at the base scale, at least {SMALLEST}; the large one has ten times as many (100000)"
    add("--documents", type=int, default=100_000, metavar="N", help=sizes)
    add("--seed", type=int, default=1, metavar="N", help="of the generator (1)")
    some_of("--engines", ENGINES)
    some_of("--scales", SCALES)
    apart = [
        live.WORKLOAD,
        writers.WORKLOAD,
        importing.WORKLOAD,
        extraction.WORKLOAD,
        growth.WORKLOAD,
        noisy.WORKLOAD,
    ]
    some_of("--workloads", [*TITLES, *apart])
    some_of("--cases", CASES, f"of {noisy.WORKLOAD}: ")
    some_of("--growth-cases", GROWTH_CASES, f"of {growth.WORKLOAD}: ")
    some_of("--users", USERS)
    some_of("--metrics", CONNECTIONS)
    some_of("--peers", PEERS)
    add("--no-peer", dest="peers", action="store_const", const=[], help="time Corpusgate alone")
    add("--duration", type=float, default=1, metavar="SECONDS", help="of each timing (1)")
    noise = f"of each case of {noisy.WORKLOAD}, which then waits for its answers (3)"
    add("--noise-duration", type=float, default=3, metavar="SECONDS", help=noise)
    add("--rounds", type=int, default=3, metavar="N", help="to take the median of (3)")
    add("--sockets", type=int, default=2_000, metavar="N", help=f"of {live.WORKLOAD} (2000)")
    rounds = f"of {live.WORKLOAD}'s throughput, to take the median of (15)"
    add("--live-rounds", type=int, default=15, metavar="N", help=rounds)
    add("--grants", type=int, default=1_000_000, metavar="N", help="of import (1000000)")
    add("--files", type=int, default=1_000, metavar="N", help=f"of {extraction.WORKLOAD} (1000)")
    compared = [live.WORKLOAD, writers.WORKLOAD, extraction.WORKLOAD]
    path("--baseline", f"another build, for {', '.join(compared)} to compare with")
    serve = "start the servers, print their databases and wrk or curl commands, and wait"
    add("--serve-only", action="store_true", help=serve)
    path("--results", "where to write the JSON (results.json in --data)")
    add("--from", dest="saved", type=absolute, metavar="PATH", help="only render this JSON")
    path("--report", "where to write the Markdown (standard output)")
    path("--chart", "where to write an SVG chart")

    options = parser.parse_args(namespace=Options())
    if options.documents < SMALLEST:
        parser.error(f"--documents must be at least {SMALLEST}")
    if options.duration <= 0 or options.rounds < 1 or options.seed < 0:
        parser.error("--duration and --rounds must be positive, and --seed not negative")
    if not 0 < options.noise_duration <= 600:
        parser.error("--noise-duration must be positive, and at most 600")
    if not live.FEWEST_SOCKETS <= options.sockets <= live.MOST_SOCKETS:
        parser.error(f"--sockets must be from {live.FEWEST_SOCKETS} to {live.MOST_SOCKETS}")
    if options.live_rounds < 1:
        parser.error("--live-rounds must be positive")
    if options.grants < importing.FEWEST_GRANTS:
        parser.error(f"--grants must be at least {importing.FEWEST_GRANTS}")
    if not extraction.FEWEST_FILES <= options.files <= extraction.MOST_FILES:
        parser.error(f"--files must be from {extraction.FEWEST_FILES} to {extraction.MOST_FILES}")
    if options.baseline and not {*compared} & {*options.workloads}:
        parser.error(f"--baseline needs one of the workloads {', '.join(compared)}")
    if options.workloads == [writers.WORKLOAD] and "postgres" not in options.engines:
        parser.error(f"the workload {writers.WORKLOAD} needs the engine postgres")
    if options.serve_only and not (options.uses_dataset or growth.WORKLOAD in options.workloads):
        parser.error("--serve-only needs a workload that runs on the generated databases")
    for output in filter(None, (options.results, options.report, options.chart)):
        if output.parent != options.data and not output.parent.is_dir():
            parser.error(f"there is no folder {output.parent}")
    return options
