"""The table of the live workload."""

from statistics import median

from ..formatting import ABSENT, number, table, verdict, with_spread
from ..results import (
    BASELINE,
    ENGINES,
    WITH_SOCKETS,
    WITHOUT_SOCKETS,
    LiveContent,
    Liveness,
    Results,
    percentile,
)
from ..targets import LIVE_KILOBYTES, LIVE_P99_MILLISECONDS, LIVE_THROUGHPUT
from . import PAGE

# A title, a target and a figure.
Row = tuple[str, str, str]


def throughput(title: str, over: list[float], under: list[float]) -> Row:
    ratios = [a / b for a, b in zip(over, under, strict=True)]
    figure = verdict(with_spread(ratios), median(ratios) >= LIVE_THROUGHPUT)
    return title, f"at least {LIVE_THROUGHPUT}×", figure


def latency(cause: str, milliseconds: list[float]) -> list[Row]:
    p50, p99 = (percentile(milliseconds, share) for share in (0.5, 0.99))
    return [
        (f"From {cause} to its event, p50", ABSENT, f"{number(p50)} ms"),
        (
            f"From {cause} to its event, p99",
            f"at most {LIVE_P99_MILLISECONDS} ms",
            verdict(f"{number(p99)} ms", p99 <= LIVE_P99_MILLISECONDS),
        ),
    ]


def content_rows(found: LiveContent) -> list[Row]:
    rates = found["rates"]
    comparisons = [
        (
            "Edits a second that no subscriber sees, against no sockets",
            WITH_SOCKETS,
            WITHOUT_SOCKETS,
        ),
        ("Edits a second with no sockets, against the baseline build", WITHOUT_SOCKETS, BASELINE),
    ]
    return [
        *latency(f"an edit that {PAGE} see", found["milliseconds"]),
        (
            "From an edit that everyone sees to the last event",
            ABSENT,
            with_spread(found["corpus_milliseconds"], " ms"),
        ),
        *(throughput(title, rates[a], rates[b]) for title, a, b in comparisons if b in rates),
    ]


def live_rows(found: Liveness) -> list[Row]:
    same, other = found["same_process_milliseconds"], found["other_process_milliseconds"]
    kilobytes, rates = found["socket_kilobytes"], found["rates"]
    beside, alone = (found["statements"][side] for side in (WITH_SOCKETS, WITHOUT_SOCKETS))

    sides = {WITHOUT_SOCKETS: "no sockets", BASELINE: "the baseline build"}
    return [
        *latency("a revoke", same + other),
        (
            "The same through the other process only, p99",
            ABSENT,
            f"{number(percentile(other, 0.99))} ms",
        ),
        (
            "From everyone's loss of a corpus to the last event",
            ABSENT,
            with_spread(found["group_milliseconds"], " ms"),
        ),
        (
            "The client's own CPU time in that",
            ABSENT,
            with_spread(found["group_client_milliseconds"], " ms"),
        ),
        (
            "Memory of an idle socket with its subscription",
            f"under {LIVE_KILOBYTES} KB",
            verdict(f"{number(kilobytes)} KB", kilobytes < LIVE_KILOBYTES),
        ),
        (
            "Statements for a change that concerns no subscriber",
            "as with no sockets",
            verdict(f"{beside:.2f} against {alone:.2f}", beside <= alone),
        ),
        ("Such changes a second", ABSENT, with_spread(rates[WITH_SOCKETS], "")),
        *(
            throughput(f"Such changes a second, against {title}", rates[WITH_SOCKETS], rates[side])
            for side, title in sides.items()
            if side in rates
        ),
        *content_rows(found["content"]),
        ("Events, each checked", ABSENT, f"{found['events']:,}"),
    ]


def live_table(results: Results) -> str:
    if not results.live:
        return ""
    found = list(results.live.values())
    rows = [
        [*same[0][:2], *(figure for _, _, figure in same)]
        for same in zip(*map(live_rows, found), strict=True)
    ]
    header = ["", "Target", *(ENGINES[name] for name in results.live)]
    return table(f"With {found[0]['sockets']:,} sockets on two processes", header, rows)
