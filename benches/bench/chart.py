"""Throughput as an SVG bar chart, in mid-tones that read on light and dark backgrounds."""

from .formatting import number
from .report import SERVERS
from .results import ENGINES, Cell, Results
from .workloads import TITLES

WORKLOADS = (
    "page",
    "spa-page",
    "corpus-page",
    "by-id",
    "corpora",
    "count",
    "search",
    "set-permissions",
)
COLORS = dict(zip(SERVERS, ("#2f81f7", "#3fa66b", "#d9822b", "#8b949e"), strict=True))
INK = "#768390"
LABEL_WIDTH, PANEL_WIDTH, LONGEST_BAR = 220, 300, 230
TOP, BAR, ROW = 92, 14, 70


def text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y}" {attributes}>{content}</text>'


def bar(x: float, y: float, width: float, server: str) -> str:
    return f'<rect x="{x}" y="{y}" width="{width:.1f}" height="{BAR - 2}" fill="{COLORS[server]}"/>'


def bars(results: Results, engine: str, workload: str, x: int, top: int) -> list[str]:
    cells = (Cell(engine, "base", server, workload, "throughput") for server in SERVERS)
    rates = {cell.server: rate for cell in cells if (rate := results.figure(cell))}
    shapes = []
    for index, (server, rate) in enumerate(rates.items()):
        y, width = top + index * BAR, max(LONGEST_BAR * rate / max(rates.values()), 1)
        shapes += [
            bar(x, y, width, server),
            text(x + width + 6, y + 10, number(rate), 'font-size="12"'),
        ]
    return shapes


def svg(results: Results) -> str:
    timed = {key.split("/")[-2] for key in results.rounds}
    workloads = [workload for workload in WORKLOADS if workload in timed]
    title = f"Requests a second at {results.documents:,} documents"
    bold = 'font-weight="600"'
    shapes = [text(8, 20, f"{title} (each group of bars has its own scale)", bold)]
    shown = {key.split("/")[2] for key in results.rounds}
    for index, (server, name) in enumerate(pair for pair in SERVERS.items() if pair[0] in shown):
        shapes += [bar(8 + index * 120, 35, 12, server), text(26 + index * 120, 46, name)]
    for row, workload in enumerate(workloads):
        shapes.append(text(8, TOP + row * ROW + 24, TITLES[workload]))
    for column, engine in enumerate(results.engines):
        x = LABEL_WIDTH + column * PANEL_WIDTH
        shapes.append(text(x, TOP - 12, ENGINES[engine], bold))
        for row, workload in enumerate(workloads):
            shapes += bars(results, engine, workload, x, TOP + row * ROW)

    width, height = LABEL_WIDTH + len(ENGINES) * PANEL_WIDTH, TOP + len(workloads) * ROW
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13" fill="{INK}">'
    )
    return "\n".join([opening, f"<title>{title}</title>", *shapes, "</svg>\n"])
