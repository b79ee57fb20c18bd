"""The table of the import."""

from ..formatting import ABSENT, number, table, verdict
from ..results import ENGINES, Results
from . import MEGABYTES, SECONDS


def import_table(results: Results) -> str:
    if not results.imports:
        return ""
    found = list(results.imports.values())
    times, peaks = [one["seconds"] for one in found], [one["peak_megabytes"] for one in found]
    rows = [
        ["Time", f"under {SECONDS} s", *(verdict(f"{number(t)} s", t < SECONDS) for t in times)],
        [
            "Peak resident memory",
            f"under {MEGABYTES} MB",
            *(verdict(f"{number(peak)} MB", peak < MEGABYTES) for peak in peaks),
        ],
        ["Time to run it again", ABSENT, *(f"{number(one['rerun_seconds'])} s" for one in found)],
    ]
    heading = "Importing {grants:,} grants on {documents:,} documents, from {dump_megabytes:.0f} MB"
    header = ["", "Target", *(ENGINES[name] for name in results.imports)]
    return table(heading.format(**found[0]), header, rows)
