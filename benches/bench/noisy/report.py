"""The tables of the noisy neighbour."""

from ..formatting import ABSENT, number, table, with_spread
from ..results import ENGINES, Disturbance, Ratios, Results
from ..targets import NOISY_MEGABYTES, NOISY_P99_MILLISECONDS, is_tolerable
from .cases import CASES
from .comparisons import COMPARISONS


def noisy_row(name: str, found: Disturbance) -> list[str]:
    outcomes = [f"{count:,} × {outcome}" for outcome, count in found["outcomes"].items()]
    return [
        CASES[name].title if name in CASES else name,
        str(found["clients"]),
        number(found["p99_milliseconds"]),
        number(found["peak_megabytes"]),
        number(found["slowest_probe_milliseconds"]),
        "; ".join(outcomes) or ABSENT,
        "; ".join(["met" if is_tolerable(found) else "**missed**", *found["failures"]]),
    ]


def noisy_table(results: Results, engine: str) -> str:
    header = ["The neighbour sends", "At a time", "Read, p99 ms", "Peak MB", "Slowest probe, ms"]
    header += ["The neighbour got", f"Under {NOISY_P99_MILLISECONDS} ms and {NOISY_MEGABYTES} MB"]
    rows = [noisy_row(*case) for case in results.noisy_cases.get(engine, {}).items()]
    return table(f"{ENGINES[engine]}: beside a noisy neighbour", header, rows)


def comparison_table(results: Results) -> str:
    def cell(found: Ratios | None) -> str:
        if found is None:
            return ABSENT
        return f"failed: {found['failure']}" if found["failure"] else with_spread(found["rounds"])

    rows = []
    for name, comparison in COMPARISONS.items():
        found = [results.noisy_ratios.get(engine, {}).get(name) for engine in results.engines]
        if any(found):
            rows.append([comparison.title, *map(cell, found)])
    header = ["Time for", *(ENGINES[name] for name in results.engines)]
    return table("Requests that should take equally long", header, rows)
