"""The table of the extraction."""

from ..formatting import ABSENT, number, table, verdict
from ..results import ENGINES, Extraction, Results
from . import MEMORY_RATIO, P99_MILLISECONDS, TIME_RATIO, UPLOAD_RATIO


def growth(before: float, after: float, unit: str, most: float) -> str:
    figure = f"{number(before)} to {number(after)} {unit}, {after / before:.2f}×"
    return verdict(figure, after <= most * before)


def column(found: Extraction) -> list[str]:
    upload, baseline = found["upload_milliseconds"], found["baseline_milliseconds"]
    p99, seconds, peaks = found["p99_milliseconds"], found["seconds"], found["peak_megabytes"]
    return [
        f"{number(upload)} ms",
        growth(baseline, upload, "ms", UPLOAD_RATIO) if baseline else ABSENT,
        verdict(f"{number(p99)} ms", p99 < P99_MILLISECONDS),
        growth(seconds[0], seconds[1], "s", TIME_RATIO),
        growth(peaks[0], peaks[1], "MB", MEMORY_RATIO),
    ]


def extraction_table(results: Results) -> str:
    if not results.extraction:
        return ""
    found = list(results.extraction.values())
    labels = [
        ["Median time of an upload", ABSENT],
        ["From the baseline's to that", f"at most {UPLOAD_RATIO}×"],
        ["Another user's p99", f"under {P99_MILLISECONDS} ms"],
        ["Time, from a tenth of the files to all", f"at most {TIME_RATIO}×"],
        ["The server's peak memory, likewise", f"at most {MEMORY_RATIO}×"],
    ]
    columns = [column(one) for one in found]
    rows = [label + [cells[n] for cells in columns] for n, label in enumerate(labels)]
    header = ["", "Target", *(ENGINES[name] for name in results.extraction)]
    return table(f"Extracting the text of {found[0]['files']:,} PDF files", header, rows)
