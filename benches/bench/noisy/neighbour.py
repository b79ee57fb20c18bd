"""Making the noise: several clients, each sending one request over and over."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.pool import ThreadPool

from ..servers import Server
from ..timing import PATIENCE_SECONDS
from .client import Request, abandon, send

# From all clients together. Without a bound, quick refusals would time this process's use of the
# cores and not the server's.
MOST_PER_SECOND = 400


@dataclass(frozen=True)
class Noise:
    # One for each client.
    requests: list[Request]
    # For changes so large that a second round would only fill the disk.
    is_sent_once: bool = False
    # Seconds after which a client hangs up without reading, if the noise lasts that long.
    abandon_after: float | None = None
    # Asked afterwards: what is wrong with what the server stored?
    check: Callable[[Server], list[str]] | None = None


def make(noise: Noise, port: int, seconds: float) -> Counter[str]:
    """Counts the outcomes. Lasts `seconds`, and then until the requests in flight have ended."""
    end = time.monotonic() + seconds
    interval = len(noise.requests) / MOST_PER_SECOND

    def attempt(request: Request) -> str:
        if noise.abandon_after is None:
            return send(port, request, PATIENCE_SECONDS).outcome
        return abandon(port, request, min(noise.abandon_after, seconds))

    def repeat(request: Request) -> Counter[str]:
        outcomes: Counter[str] = Counter()
        while True:
            due = time.monotonic() + interval
            outcomes[attempt(request)] += 1
            time.sleep(max(due - time.monotonic(), 0))
            if noise.is_sent_once or time.monotonic() >= end:
                return outcomes

    # Unlike an executor's, these threads do not hold up an interrupted run.
    with ThreadPool(len(noise.requests) or 1) as pool:
        counts = pool.map(repeat, noise.requests, chunksize=1)
    time.sleep(max(end - time.monotonic(), 0))
    return sum(counts, Counter())
