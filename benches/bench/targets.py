"""The targets, as ratios between two cells of one run."""

from typing import NamedTuple

from . import writers
from .results import BASELINE, Cell, Disturbance, Results
from .servers import GRAPHILE, OURS, ROW_BY_ROW, TUNED
from .workloads import TITLES

MEMORY_MEGABYTES = 100
CHECKS_A_SECOND = 50_000
# Beside a noisy neighbour.
NOISY_P99_MILLISECONDS, NOISY_MEGABYTES = 100, 250
# With open sockets: a revoke's way to its subscriber, one socket, and what is left of the writes.
LIVE_P99_MILLISECONDS, LIVE_KILOBYTES, LIVE_THROUGHPUT = 250, 50, 0.9


class Target(NamedTuple):
    title: str
    over: Cell
    under: Cell
    bound: float
    is_floor: bool = True

    def ratios(self, results: Results) -> list[float]:
        """One for each round, so that a slow minute of the machine weighs on both sides."""
        sides = (results.rounds.get(cell.key, []) for cell in (self.over, self.under))
        return [over / under for over, under in zip(*sides, strict=False)]

    def is_met_by(self, ratio: float) -> bool:
        return ratio >= self.bound if self.is_floor else ratio <= self.bound


def is_tolerable(found: Disturbance) -> bool:
    peak = found["peak_megabytes"]
    is_small = peak is not None and peak < NOISY_MEGABYTES
    return is_small and found["p99_milliseconds"] < NOISY_P99_MILLISECONDS and not found["failures"]


def targets(engine: str) -> list[Target]:
    page = Cell(engine, "base", OURS, "page", "throughput")
    in_corpus = page._replace(workload="corpus-page")

    def against(title: str, under: Cell, bound: float) -> Target:
        return Target(f"Page of 100, requests/s against {title}", page, under, bound)

    def growth(workload: str, bound: float) -> Target:
        base = Cell(engine, "base", OURS, workload, "latency")
        title = f"{TITLES[workload]}, latency at ten times the data"
        return Target(title, base._replace(scale="large"), base, bound, is_floor=False)

    def against_page(workload: str) -> Target:
        plain = page._replace(metric="latency")
        title = f"{TITLES[workload]}, latency against a plain page"
        return Target(title, plain._replace(workload=workload), plain, 3, is_floor=False)

    def against_tuned(workload: str, bound: float) -> Target:
        ours = page._replace(workload=workload)
        title = f"{TITLES[workload]}, requests/s against the tuned peer"
        return Target(title, ours, ours._replace(server=TUNED), bound)

    return [
        against_tuned("page", 15),
        against("the row-by-row peer", page._replace(server=ROW_BY_ROW), 60),
        against("PostGraphile", page._replace(server=GRAPHILE), 8),
        against(
            "a superuser's without myPermissions", page._replace(workload="superuser-page"), 0.8
        ),
        against_tuned("edges-page", 25),
        against_tuned("spa-page", 15),
        against_tuned("corpus-page", 20),
        against_tuned("count", 6),
        growth("corpus-page", 1.3),
        Target(
            f"{TITLES['corpus-page']}, times fewer requests/s at ten times the data",
            in_corpus,
            in_corpus._replace(scale="large"),
            1.3,
            is_floor=False,
        ),
        *(growth(name, 1.3) for name in TITLES if name.endswith(("-first", "-deep", "-by-id"))),
        *(
            growth(name, 2)
            for name in TITLES
            if name.endswith(("search", "title", "change", "words", "filter"))
        ),
        *map(against_page, ("ranked-search", "metadata-filter", "rare-metadata-filter")),
        Target(
            f"{TITLES['check']}, requests/s against guardian's prefetching checker",
            checks(engine),
            checks(engine)._replace(server=TUNED),
            10,
        ),
        *(target for change in writers.CHANGES for target in writing(engine, change)),
    ]


def writing(engine: str, change: str) -> list[Target]:
    one, many = (writers.cell(engine, OURS, change, count) for count in (1, writers.WRITERS))
    title = f"{writers.CHANGES[change]}, changes/s of"
    return [
        Target(f"{title} {writers.WRITERS} writers against one", many, one, 5),
        Target(f"{title} one writer against the baseline", one, one._replace(server=BASELINE), 2),
    ]


def checks(engine: str) -> Cell:
    return Cell(engine, "base", OURS, "check", "throughput")
