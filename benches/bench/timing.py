"""Timing with wrk."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from . import BENCHES, BenchmarkError
from .dataset import token
from .results import CONNECTIONS, Cell
from .servers import Server
from .workloads import TITLES, Workload

# How long past its duration a timing may wait for a slow server's answers.
PATIENCE_SECONDS = 120


@dataclass
class Job:
    cell: Cell
    server: Server
    workload: Workload
    # The workload's bodies, one a line.
    file: Path

    def command(self, seconds: int) -> list[str]:
        return [
            *("wrk", "-t1", f"-c{CONNECTIONS[self.cell.metric]}", f"-d{seconds}"),
            *("--timeout", str(PATIENCE_SECONDS), "-s", str(BENCHES / "load.lua")),
            *("-H", f"Authorization: Bearer {token(self.workload.user)}"),
            *(self.server.url, "--", str(self.file)),
        ]

    def measure(self, seconds: float) -> float:
        command = [*self.command(int(2 * seconds) + PATIENCE_SECONDS), str(seconds)]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        # wrk leaves requests in flight. These queue behind them, so the next timing starts idle.
        self.server.ask(self.workload.user, self.workload.bodies[0])
        self.reset()
        found = json.loads(output.splitlines()[-1])
        if found["failures"] or not found["answers"]:
            raise BenchmarkError(f"{self.cell.key} failed:\n{output}")
        return float(found[self.cell.metric])

    def reset(self) -> None:
        if self.workload.reset:
            self.server.ask(self.workload.user, self.workload.reset)


def schedule(jobs: list[Job], rounds: int) -> list[Job]:
    """Each round times everything once, with the two sides of each ratio seconds apart."""
    workloads = list(TITLES)
    in_order = sorted(jobs, key=lambda job: (job.cell.metric, workloads.index(job.cell.workload)))
    return in_order * rounds


def run(jobs: list[Job], seconds: float, rounds: int) -> dict[str, list[float]]:
    figures: dict[str, list[float]] = {}
    with tqdm(schedule(jobs, rounds), unit=" timings", leave=False) as progress:
        for job in progress:
            progress.set_description(job.cell.key)
            figures.setdefault(job.cell.key, []).append(job.measure(seconds))
    return figures
