"""Unrelated changes side by side, with PostgreSQL a network's distance away."""

from ..results import Cell

WORKLOAD = "writers"
WRITERS = 16
# Each way.
DELAY_MILLISECONDS = 1
# The requests that an editor has under way while being removed, and the aim for the removal.
SAVERS, REVOCATION_SECONDS = 4, 1
CHANGES = {"share": "setPermissions", "rename": "updateDocument of a title"}


def cell(engine: str, server: str, change: str, writers: int) -> Cell:
    return Cell(engine, "base", server, f"{WORKLOAD}-{writers}-{change}", "throughput")
