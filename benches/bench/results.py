"""What a run found, and its JSON form."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple, TypedDict

from . import BenchmarkError

# Requests a second, and median milliseconds.
Metric = Literal["throughput", "latency"]
CONNECTIONS: dict[Metric, int] = {"throughput": 8, "latency": 1}
ENGINES = {"sqlite": "SQLite", "postgres": "PostgreSQL"}
SCALES = {"base": 1, "large": 10}
# The sides that the live workload compares. The writers have a baseline too.
WITH_SOCKETS, WITHOUT_SOCKETS, BASELINE = "with_sockets", "without_sockets", "baseline"


def percentile(values: list[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1]


class Cell(NamedTuple):
    engine: str
    scale: str
    server: str
    workload: str
    metric: Metric

    @property
    def key(self) -> str:
        return "/".join(self)


class Disturbance(TypedDict):
    """What one case of the noisy neighbour did."""

    clients: int
    seconds: float
    # Of the other user's read.
    p99_milliseconds: float
    slowest_probe_milliseconds: float
    # None if the server did not survive.
    peak_megabytes: float | None
    # How often the neighbour got each answer.
    outcomes: dict[str, int]
    failures: list[str]


class Ratios(TypedDict):
    rounds: list[float]
    # The answer that left nothing to compare.
    failure: str | None


class LiveContent(TypedDict):
    """What the live workload found while each socket also had a `contentChanged`."""

    # Of edits that concern no subscriber, by side.
    rates: dict[str, list[float]]
    # From each edit of a document to each of its events.
    milliseconds: list[float]
    # From an edit of the corpus that all read to the last event, for each round.
    corpus_milliseconds: list[float]


class Liveness(TypedDict):
    """What the live workload found."""

    sockets: int
    # How many came, each as expected.
    events: int
    socket_kilobytes: float
    # Of changes that concern no subscriber, by side: statements for each, and each round's rate.
    statements: dict[str, float]
    rates: dict[str, list[float]]
    # From each revoke to its event, by whether the process that took it held the socket.
    same_process_milliseconds: list[float]
    other_process_milliseconds: list[float]
    # From a group's loss to the last event, and the client's CPU time meanwhile, for each round.
    group_milliseconds: list[float]
    group_client_milliseconds: list[float]
    content: LiveContent


class Imported(TypedDict):
    """What the import workload found."""

    grants: int
    documents: int
    dump_megabytes: float
    seconds: float
    # Of the same dump, a second time.
    rerun_seconds: float
    # The higher of the two runs.
    peak_megabytes: float


class Extraction(TypedDict):
    """What the extraction workload found."""

    files: int
    # The median of an upload, by this build and by the baseline.
    upload_milliseconds: float
    baseline_milliseconds: float | None
    # Of another user's read, while all the files are uploaded and extracted.
    p99_milliseconds: float
    # For a tenth of the files, and for all.
    seconds: list[float]
    peak_megabytes: list[float]


class Growth(TypedDict):
    """What one case of the growth table found. Each list goes by size, up to any failure."""

    rows: list[int]
    # Of each round.
    milliseconds: list[list[float]]
    peak_megabytes: list[float]
    failure: str | None


class Revocation(TypedDict):
    seconds: float
    failure: str | None


@dataclass
class Results:
    documents: int
    engines: list[str]
    setup: dict[str, str]
    # Each round's figure, by the key of its cell.
    rounds: dict[str, list[float]] = field(default_factory=dict)
    # At the large scale, by engine.
    peak_megabytes: dict[str, float] = field(default_factory=dict)
    # Both by engine, and then by case.
    noisy_cases: dict[str, dict[str, Disturbance]] = field(default_factory=dict)
    noisy_ratios: dict[str, dict[str, Ratios]] = field(default_factory=dict)
    # By engine.
    live: dict[str, Liveness] = field(default_factory=dict)
    imports: dict[str, Imported] = field(default_factory=dict)
    extraction: dict[str, Extraction] = field(default_factory=dict)
    # By engine, and then by case.
    growth: dict[str, dict[str, Growth]] = field(default_factory=dict)
    # Each round, by mutation.
    revocations: dict[str, list[Revocation]] = field(default_factory=dict)

    def figure(self, cell: Cell) -> float | None:
        return median(self.rounds[cell.key]) if cell.key in self.rounds else None

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1) + "\n")

    @classmethod
    def read(cls, path: Path) -> "Results":
        try:
            return cls(**json.loads(path.read_text()))
        except (TypeError, ValueError) as error:
            raise BenchmarkError(f"{path} does not hold the results of a run: {error}") from error
