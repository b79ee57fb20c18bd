"""Figures and tables as Markdown."""

from statistics import median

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


def verdict(figure: str, is_met: bool) -> str:
    return f"{figure}, {'met' if is_met else '**missed**'}"


def with_spread(rounds: list[float], unit: str = "×") -> str:
    """The median round, with the lowest and the highest beside it."""
    return f"{number(median(rounds))}{unit} ({number(min(rounds))}–{number(max(rounds))})"
