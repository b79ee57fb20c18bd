"""The growth table of one engine."""

from statistics import median

from ..formatting import ABSENT, number, table, verdict, with_spread
from ..results import ENGINES, Growth, Results
from .cases import CASES

# How much higher a peak may be and still count as the same memory.
SAME_MEMORY = 1.5


def row(name: str, found: Growth) -> list[str]:
    aim, (usual, large) = CASES[name].aim, found["milliseconds"]
    if found["failure"]:
        multiple = f"**{found['failure']}**"
    else:
        ratios = [over / under for over, under in zip(large, usual, strict=True)]
        multiple = verdict(with_spread(ratios), median(ratios) <= aim)
    peaks = found["peak_megabytes"]
    memory = " / ".join(map(number, peaks)) or ABSENT
    if len(peaks) == 2:
        memory = verdict(memory, peaks[1] <= SAME_MEMORY * peaks[0])
    rows = " / ".join(f"{count:,}" for count in found["rows"]) or ABSENT
    latency = number(median(usual)) if usual else ABSENT
    return [f"`{name}`", rows, latency, f"{aim:g}×", multiple, memory]


def growth_table(results: Results, engine: str) -> str:
    found = results.growth.get(engine, {})
    header = ["Case", "Rows", "Usual size, ms", "Aim", "At ten times", "Peak, MB"]
    rows = [row(name, found[name]) for name in CASES if name in found]
    return table(f"{ENGINES[engine]}: growth", header, rows)
