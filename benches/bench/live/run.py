"""The workload on one engine.

Opening the sockets anew for each round would take too long. So each side of a comparison is a pair
of processes with a database of its own, all loaded alike, and only one pair has sockets.
"""

import asyncio
import gc
import resource
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import cycle
from pathlib import Path
from random import Random

from tqdm import trange

from .. import BenchmarkError, databases, servers
from ..dataset import Dataset
from ..engines import Engine
from ..ids import Kind
from ..options import Options
from ..results import BASELINE, WITH_SOCKETS, WITHOUT_SOCKETS, Cell, LiveContent, Liveness, Results
from ..servers import Server
from ..timing import Job
from ..workloads import Workload, body
from . import EDITS, PAGE, REVOKES, WORKLOAD, scene
from .audience import Audience, change, event
from .scene import ADMIN, CORPUS, GROUP, MANAGER

# The mean. Gaps are random, so that changes do not fall into step with a server that polls.
GAP_SECONDS = 0.04
GROUP_ROUNDS = 3
# For whatever a change may have set off to end.
SETTLE_SECONDS = 0.5
# Files that a process may need besides its sockets.
SPARE_FILES = 256


def run(options: Options, engine: Engine, results: Results) -> None:
    allow_files(options.sockets + SPARE_FILES)
    binaries = {WITH_SOCKETS: options.binary, WITHOUT_SOCKETS: options.binary}
    if options.baseline:
        binaries[BASELINE] = options.baseline
    data = scene.dataset(options.sockets)
    with ExitStack() as stack:
        pairs = {
            side: stack.enter_context(pair(engine, f"live_{side}", binary, data))
            for side, binary in binaries.items()
        }
        results.live[engine.name] = asyncio.run(measure(options, engine.name, pairs))
    results.save(options.results_file)


def allow_files(count: int) -> None:
    """The servers inherit the limit."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < count:
        raise BenchmarkError(f"--sockets needs {count:,} open files, and the limit is {hard:,}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, count), hard))


@contextmanager
def pair(engine: Engine, database: str, binary: Path, data: Dataset) -> Iterator[list[Server]]:
    with ExitStack() as stack:
        stack.callback(engine.drop, database)
        databases.fill(engine, database, binary, data, peer=False)
        url = engine.url(database)
        yield [stack.enter_context(servers.corpusgate(binary, url)) for _ in range(2)]


async def measure(options: Options, engine: str, pairs: dict[str, list[Server]]) -> Liveness:
    """Whatever blocks runs on a thread, so that the sockets are read all the while."""
    changes = scene.unheard_changes()
    audience = Audience(pairs[WITH_SOCKETS], options.sockets)
    try:
        kilobytes = await open_sockets(audience)
        # A full collection over all the sockets would pass for a slow event.
        gc.freeze()
        statements = {
            side: await asyncio.to_thread(count_statements, pairs[side], changes.bodies)
            for side in (WITH_SOCKETS, WITHOUT_SOCKETS)
        }
        rates = await time_changes(options, engine, pairs, changes)
        content = await measure_content(options, engine, pairs, audience)
        revokes = await time_revokes(audience, Random(options.seed))
        losses = [await time_group_loss(audience) for _ in range(GROUP_ROUNDS)]
        await audience.stay_silent(SETTLE_SECONDS)
    finally:
        gc.unfreeze()
        await audience.dismiss()
    return Liveness(
        sockets=audience.size,
        events=audience.events,
        socket_kilobytes=kilobytes,
        statements=statements,
        rates=rates,
        same_process_milliseconds=revokes[0::2],
        other_process_milliseconds=revokes[1::2],
        group_milliseconds=[took for took, _ in losses],
        group_client_milliseconds=[busy for _, busy in losses],
        content=content,
    )


async def measure_content(
    options: Options, engine: str, pairs: dict[str, list[Server]], audience: Audience
) -> LiveContent:
    await audience.follow_content()
    found = LiveContent(
        rates=await time_changes(options, engine, pairs, scene.unheard_edits()),
        milliseconds=await time_edits(audience, Random(options.seed)),
        corpus_milliseconds=[await time_corpus_edit(audience, n) for n in range(GROUP_ROUNDS)],
    )
    await audience.leave_content()
    return found


async def open_sockets(audience: Audience) -> float:
    """Gives the kilobytes that each adds.

    The first tenth are the warm-up. They stay open, or the others would reuse their memory.
    """
    everyone, warm_up = range(audience.size), audience.size // 10
    megabytes = []
    for subscribers in (everyone[:warm_up], everyone[warm_up:]):
        await audience.admit(subscribers)
        await audience.stay_silent(SETTLE_SECONDS)
        megabytes.append(sum(server.resident_megabytes() for server in audience.servers))
    return 1000 * (megabytes[1] - megabytes[0]) / (audience.size - warm_up)


def count_statements(processes: list[Server], changes: list[str]) -> float:
    """For each change, on both processes together."""

    def total() -> int:
        return sum(server.counter(ADMIN, "corpusgate_sql_statements") for server in processes)

    def spent_on(bodies: list[str]) -> int:
        before = total()
        for server, request in zip(cycle(processes), bodies):
            server.ask(MANAGER, request)
        time.sleep(SETTLE_SECONDS)
        return total() - before

    # A process looks a token up when it first meets it, and reading the counter takes statements.
    spent_on(changes)
    return (spent_on(changes) - spent_on([])) / len(changes)


async def time_changes(
    options: Options, engine: str, pairs: dict[str, list[Server]], changes: Workload
) -> dict[str, list[float]]:
    """Changes a second. The order turns round each time, and a first round is left out."""
    file = options.data / "requests" / f"{WORKLOAD}.jsonl"
    file.parent.mkdir(exist_ok=True)
    changes.write(file)
    jobs = {
        side: Job(Cell(engine, "base", side, WORKLOAD, "throughput"), first, changes, file)
        for side, (first, _) in pairs.items()
    }
    rates: dict[str, list[float]] = {side: [] for side in jobs}
    order = list(jobs)
    for _ in trange(1 + options.live_rounds, desc=WORKLOAD, unit=" rounds", leave=False):
        for side in order:
            rates[side].append(await asyncio.to_thread(jobs[side].measure, options.duration))
        order.reverse()
    return {side: found[1:] for side, found in rates.items()}


async def time_revokes(audience: Audience, random: Random) -> list[float]:
    """Milliseconds, through the subscriber's own process and through the other in turn.

    No revoke waits for the one before, so that a stall delays all that fall due during it.
    """

    async def revoke(subscriber: int, place: int, server: Server, delay: float) -> float:
        document = Kind.DOCUMENT.shown(scene.page_of(subscriber, audience.size)[place])
        request = scene.set_readable(document, Kind.USER.shown(scene.user_of(subscriber)), False)
        await asyncio.sleep(delay)
        arrival, sent = audience.expect(subscriber, event(document, False)), time.monotonic()
        await asyncio.to_thread(server.ask, MANAGER, request)
        return 1000 * (await arrival - sent)

    revokes, delay = [], 0.0
    for turn, grant in enumerate(random.sample(range(audience.size * PAGE), REVOKES)):
        subscriber, place = divmod(grant, PAGE)
        delay += random.expovariate(1 / GAP_SECONDS)
        revokes.append(revoke(subscriber, place, audience.server_of(subscriber + turn), delay))
    return await audience.wait(revokes)


async def time_edits(audience: Audience, random: Random) -> list[float]:
    """Milliseconds until each reader hears. Half of them are on the process that takes the edit."""

    async def edit(document: int, server: Server, delay: float) -> list[float]:
        await asyncio.sleep(delay)
        edited = change("EDITED", Kind.DOCUMENT.shown(document))
        readers = scene.readers_of(document, audience.size)
        arrivals, sent = [audience.expect(one, edited) for one in readers], time.monotonic()
        await asyncio.to_thread(server.ask, MANAGER, scene.rename(document, "Signed"))
        return [1000 * (await arrival - sent) for arrival in arrivals]

    await audience.stay_silent(SETTLE_SECONDS)
    edits, delay = [], 0.0
    for turn, place in enumerate(random.sample(range(audience.size), min(EDITS, audience.size))):
        delay += random.expovariate(1 / GAP_SECONDS)
        edits.append(edit(scene.UNWATCHED + place, audience.server_of(turn), delay))
    return [took for each in await audience.wait(edits) for took in each]


async def time_corpus_edit(audience: Audience, turn: int) -> float:
    """Milliseconds until the last subscriber hears."""
    await audience.stay_silent(SETTLE_SECONDS)
    arrivals = [audience.expect(one, change("EDITED", CORPUS)) for one in range(audience.size)]
    request, sent = body(scene.RENAME_CORPUS, id=CORPUS, title=f"Leases {turn}"), time.monotonic()
    await asyncio.to_thread(audience.servers[0].ask, MANAGER, request)
    return 1000 * (max(await audience.wait(arrivals)) - sent)


async def time_group_loss(audience: Audience) -> tuple[float, float]:
    """Milliseconds until the last subscriber hears, and of this client's own CPU meanwhile."""

    async def switch(is_readable: bool) -> tuple[float, float]:
        await audience.stay_silent(SETTLE_SECONDS)
        expected = event(CORPUS, is_readable)
        arrivals = [audience.expect(one, expected) for one in range(audience.size)]
        request = scene.set_readable(CORPUS, GROUP, is_readable)
        sent, busy = time.monotonic(), time.process_time()
        await asyncio.to_thread(audience.servers[0].ask, MANAGER, request)
        last = max(await audience.wait(arrivals))
        return 1000 * (last - sent), 1000 * (time.process_time() - busy)

    loss = await switch(False)
    await switch(True)
    return loss
