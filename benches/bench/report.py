"""Results as Markdown tables."""

from statistics import median

from .dataset import CHECKED
from .extraction.report import extraction_table
from .formatting import ABSENT, number, table, verdict, with_spread
from .growth.report import growth_table
from .importing.report import import_table
from .live.report import live_table
from .noisy.report import comparison_table, noisy_table
from .results import CONNECTIONS, ENGINES, SCALES, Cell, Results
from .servers import GRAPHILE, OURS, ROW_BY_ROW, TUNED
from .targets import CHECKS_A_SECOND, MEMORY_MEGABYTES, Target, checks, targets
from .workloads import TITLES
from .writers.report import revocation_table, writers_table

SERVERS = {
    OURS: "Corpusgate",
    GRAPHILE: "PostGraphile",
    TUNED: "Tuned peer",
    ROW_BY_ROW: "Row-by-row peer",
}


def workload_tables(results: Results, engine: str) -> list[str]:
    titles = {("base", server): title for server, title in SERVERS.items()}
    titles["large", OURS] = f"Corpusgate, {SCALES['large']}× the data"
    timed = {tuple(key.split("/")[:3]) for key in results.rounds}
    columns = [column for column in titles if (engine, *column) in timed]
    header = ["Workload", *(titles[column] for column in columns)]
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


def judge(target: Target, results: Results) -> str:
    ratios = target.ratios(results)
    if not ratios:
        return ABSENT
    return verdict(with_spread(ratios), target.is_met_by(median(ratios)))


def target_table(results: Results) -> str:
    rows = []
    for same in zip(*map(targets, results.engines), strict=True):
        row = [same[0].title, f"at {'least' if same[0].is_floor else 'most'} {same[0].bound}×"]
        rows.append(row + [judge(target, results) for target in same])

    row = ["Objects that checkPermissions decides a second", f"at least {CHECKS_A_SECOND:,}"]
    for rate in (results.figure(checks(engine)) for engine in results.engines):
        decided = (rate or 0) * CHECKED
        row.append(verdict(number(decided), decided >= CHECKS_A_SECOND) if rate else ABSENT)
    rows.append(row)

    documents = results.documents * SCALES["large"]
    row = [f"Peak resident memory at {documents:,} documents", f"under {MEMORY_MEGABYTES} MB"]
    for peak in map(results.peak_megabytes.get, results.engines):
        row.append(verdict(f"{number(peak)} MB", peak < MEMORY_MEGABYTES) if peak else ABSENT)
    measured = [row for row in [*rows, row] if set(row[2:]) != {ABSENT}]
    return table("Targets", ["", "Target", *(ENGINES[name] for name in results.engines)], measured)


def markdown(results: Results) -> str:
    parts = [part for engine in results.engines for part in workload_tables(results, engine)]
    parts.append(writers_table(results))
    parts.append(revocation_table(results))
    parts.append(target_table(results))
    parts += [growth_table(results, engine) for engine in results.engines]
    parts.append(live_table(results))
    parts.append(import_table(results))
    parts.append(extraction_table(results))
    parts += [noisy_table(results, engine) for engine in results.engines]
    parts.append(comparison_table(results))
    parts.append(table("Set-up", ["", ""], [list(pair) for pair in results.setup.items()], "---"))
    return "\n".join(filter(None, parts))
