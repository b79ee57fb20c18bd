"""Results as Markdown tables."""

from statistics import median

from .results import CONNECTIONS, SCALES, Cell, Results
from .servers import OURS, ROW_BY_ROW, TUNED
from .targets import MEMORY_MEGABYTES, Target, targets
from .workloads import TITLES

ENGINES = {"sqlite": "SQLite", "postgres": "PostgreSQL"}
SERVERS = {OURS: "Corpusgate", TUNED: "Tuned peer", ROW_BY_ROW: "Row-by-row peer"}
ABSENT = "–"


def number(value: float | None) -> str:
    if value is None:
        return ABSENT
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def table(heading: str, header: list[str], rows: list[list[str]], align: str = "---:") -> str:
    """Nothing, if there are no rows."""
    lines = [header, ["---"] + [align] * (len(header) - 1), *rows]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"### {heading}\n\n{body}" if rows else ""


def workload_tables(results: Results, engine: str) -> list[str]:
    columns = [("base", server) for server in SERVERS] + [("large", OURS)]
    header = ["Workload", *SERVERS.values(), f"Corpusgate, {SCALES['large']}× the data"]
    units = {"throughput": "requests a second", "latency": "median milliseconds"}
    tables = []
    for metric, connections in CONNECTIONS.items():
        rows = []
        for name, title in TITLES.items():
            figures = [results.figure(Cell(engine, *column, name, metric)) for column in columns]
            if any(figures):
                rows.append([title, *map(number, figures)])
        heading = f"{ENGINES[engine]}: {units[metric]}, {connections} at a time"
        tables.append(table(heading, header, rows))
    return tables


def verdict(figure: str, is_met: bool) -> str:
    return f"{figure}, {'met' if is_met else '**missed**'}"


def judge(target: Target, results: Results) -> str:
    """By the median round, with the lowest and the highest beside it."""
    ratios = target.ratios(results)
    if not ratios:
        return ABSENT
    middle, spread = median(ratios), f"{number(min(ratios))}–{number(max(ratios))}"
    return verdict(f"{number(middle)}× ({spread})", target.is_met_by(middle))


def target_table(results: Results) -> str:
    rows = []
    for same in zip(*map(targets, results.engines), strict=True):
        row = [same[0].title, f"at {'least' if same[0].is_floor else 'most'} {same[0].bound}×"]
        rows.append(row + [judge(target, results) for target in same])

    documents = results.documents * SCALES["large"]
    row = [f"Peak resident memory at {documents:,} documents", f"under {MEMORY_MEGABYTES} MB"]
    for peak in map(results.peak_megabytes.get, results.engines):
        row.append(verdict(f"{number(peak)} MB", peak < MEMORY_MEGABYTES) if peak else ABSENT)
    measured = [row for row in [*rows, row] if set(row[2:]) != {ABSENT}]
    return table("Targets", ["", "Target", *(ENGINES[name] for name in results.engines)], measured)


def markdown(results: Results) -> str:
    parts = [part for engine in results.engines for part in workload_tables(results, engine)]
    parts.append(target_table(results))
    parts.append(table("Set-up", ["", ""], [list(pair) for pair in results.setup.items()], "---"))
    return "\n".join(filter(None, parts))
