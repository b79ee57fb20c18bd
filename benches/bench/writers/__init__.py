"""Unrelated changes side by side, with PostgreSQL a network's distance away."""

from ..results import Cell

WORKLOAD = "writers"
WRITERS = 16
# Each way.
DELAY_MILLISECONDS = 1
CHANGES = {"share": "setPermissions", "rename": "updateDocument of a title"}


def cell(engine: str, server: str, change: str, writers: int) -> Cell:
    return Cell(engine, "base", server, f"{WORKLOAD}-{writers}-{change}", "throughput")
