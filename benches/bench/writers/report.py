"""The table of the writers. Their targets are among the others."""

from ..formatting import table, with_spread
from ..results import BASELINE, Results
from ..servers import OURS
from . import CHANGES, DELAY_MILLISECONDS, WRITERS, cell


def writers_table(results: Results) -> str:
    rows = []
    for change, title in CHANGES.items():
        for side, suffix in {OURS: "", BASELINE: ", baseline"}.items():
            keys = [cell("postgres", side, change, writers).key for writers in (1, WRITERS)]
            if keys[0] in results.rounds:
                rows.append(
                    [title + suffix, *(with_spread(results.rounds[key], "") for key in keys)]
                )
    heading = f"PostgreSQL, {DELAY_MILLISECONDS} ms each way: changes a second"
    return table(heading, ["Change", "One writer", f"{WRITERS} writers"], rows)
