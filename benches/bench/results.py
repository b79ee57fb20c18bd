"""What a run found, and its JSON form."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple, TypedDict

from . import BenchmarkError

# Requests a second, and median milliseconds.
Metric = Literal["throughput", "latency"]
CONNECTIONS: dict[Metric, int] = {"throughput": 8, "latency": 1}
SCALES = {"base": 1, "large": 10}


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
