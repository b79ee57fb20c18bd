"""The tables of the writers. Their targets are among the others."""

from ..formatting import table, verdict, with_spread
from ..results import BASELINE, Results
from ..servers import OURS
from . import CHANGES, DELAY_MILLISECONDS, REVOCATION_SECONDS, SAVERS, WRITERS, cell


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


def revocation_table(results: Results) -> str:
    rows = []
    for name, rounds in results.revocations.items():
        seconds = [one["seconds"] for one in rounds]
        failures = [one["failure"] for one in rounds if one["failure"]]
        figure = ", ".join([with_spread(seconds, " s"), *failures])
        rows.append([name, verdict(figure, not failures and max(seconds) <= REVOCATION_SECONDS)])
    heading = f"PostgreSQL, two processes: removing an editor with {SAVERS} long saves under way"
    return table(heading, ["Change", f"Time, at most {REVOCATION_SECONDS} s"], rows)
