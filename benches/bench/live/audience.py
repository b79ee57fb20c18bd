"""The subscribers' sockets. Each event must be one that was expected, and come exactly once."""

import asyncio
import json
import time
from collections.abc import Awaitable, Iterable
from typing import Any, TypeVar

from websockets import ClientConnection, Subprotocol, WebSocketException, connect

from .. import BenchmarkError
from ..dataset import token
from ..servers import HOST, Server
from ..workloads import body
from . import scene

T = TypeVar("T")

SUBSCRIPTION = """subscription ($ids: [ID!]!) { permissionsChanged(objectIds: $ids) {
    objectId corpusContextId isVisible myPermissions } }"""
CONTENT_SUBSCRIPTION = "subscription { contentChanged { kind objectId } }"
OPERATION, CONTENT_OPERATION = "page", "content"
# Well under the server's limit on one address's sockets that have yet to sign in.
OPENING_AT_A_TIME = 8
PATIENCE_SECONDS = 60


def event(target: str, is_readable: bool) -> dict[str, Any]:
    answer = {
        "objectId": target,
        "corpusContextId": None,
        "isVisible": is_readable,
        "myPermissions": ["CAN_READ"] if is_readable else [],
    }
    return {"id": OPERATION, "type": "next", "payload": {"data": {"permissionsChanged": answer}}}


def change(kind: str, target: str | None) -> dict[str, Any]:
    data = {"contentChanged": {"kind": kind, "objectId": target}}
    return {"id": CONTENT_OPERATION, "type": "next", "payload": {"data": data}}


class Audience:
    def __init__(self, servers: list[Server], size: int) -> None:
        self.servers = servers
        self.size = size
        self.events = 0
        # For each subscriber: the events that are due, each with the future time of its arrival.
        self.due: list[list[tuple[dict[str, Any], asyncio.Future[float]]]] = [
            [] for _ in range(size)
        ]
        self.sockets: dict[int, ClientConnection] = {}
        self.listeners: list[asyncio.Task[None]] = []
        self.fault: asyncio.Future[str] = asyncio.Future()

    def server_of(self, subscriber: int) -> Server:
        return self.servers[subscriber % len(self.servers)]

    def expect(self, subscriber: int, message: dict[str, Any]) -> asyncio.Future[float]:
        arrival: asyncio.Future[float] = asyncio.Future()
        self.due[subscriber].append((message, arrival))
        return arrival

    async def wait(self, awaited: Iterable[Awaitable[T]]) -> list[T]:
        """Fails if that takes too long, or if anything has gone wrong on any socket."""
        futures = [asyncio.ensure_future(each) for each in awaited]
        everything = asyncio.gather(*futures)
        either: list[asyncio.Future[Any]] = [everything, self.fault]
        await asyncio.wait(either, timeout=PATIENCE_SECONDS, return_when=asyncio.FIRST_COMPLETED)
        if everything.done() and not self.fault.done():
            return everything.result()
        missing = f"{sum(map(len, self.due)):,} events did not come in {PATIENCE_SECONDS} s"
        reason = self.fault.result() if self.fault.done() else missing
        everything.cancel()
        await asyncio.gather(everything, *futures, return_exceptions=True)
        raise BenchmarkError(reason)

    async def stay_silent(self, seconds: float) -> None:
        await self.wait([asyncio.sleep(seconds)])

    async def admit(self, subscribers: range) -> None:
        """Returns once each has had the first answer for all that they watch."""
        for start in range(0, len(subscribers), OPENING_AT_A_TIME):
            arrivals = []
            for one in subscribers[start : start + OPENING_AT_A_TIME]:
                targets = scene.watched_by(one, self.size)
                arrivals += [self.expect(one, event(target, True)) for target in targets]
                self.listeners.append(asyncio.create_task(self.listen(one, targets)))
            await self.wait(arrivals)

    async def follow_content(self) -> None:
        """Returns once each also has a `contentChanged` that is listening."""
        operation = json.loads(body(CONTENT_SUBSCRIPTION))
        arrivals = [self.expect(one, change("RESYNC", None)) for one in range(self.size)]
        await self.send({"type": "subscribe", "id": CONTENT_OPERATION, "payload": operation})
        await self.wait(arrivals)

    async def leave_content(self) -> None:
        await self.send({"type": "complete", "id": CONTENT_OPERATION})

    async def send(self, message: dict[str, Any]) -> None:
        await self.wait(socket.send(json.dumps(message)) for socket in self.sockets.values())

    async def dismiss(self) -> None:
        for listener in self.listeners:
            listener.cancel()
        await asyncio.gather(*self.listeners, return_exceptions=True)

    async def listen(self, subscriber: int, targets: list[str]) -> None:
        server = self.server_of(subscriber)
        try:
            async with connect(
                f"ws://{HOST}:{server.port}{server.path}",
                subprotocols=[Subprotocol("graphql-transport-ws")],
                proxy=None,
                compression=None,
                # Like a browser, it answers the server's pings and sends none.
                ping_interval=None,
            ) as socket:
                await subscribe(socket, scene.name_of(subscriber), targets)
                self.sockets[subscriber] = socket
                while True:
                    self.take(subscriber, await socket.recv())
        except (BenchmarkError, WebSocketException, OSError, ValueError) as error:
            if not self.fault.done():
                self.fault.set_result(f"the socket of {scene.name_of(subscriber)}: {error}")

    def take(self, subscriber: int, text: str | bytes) -> None:
        now, message, due = time.monotonic(), json.loads(text), self.due[subscriber]
        for place, (expected, arrival) in enumerate(due):
            if message == expected and not arrival.cancelled():
                del due[place]
                arrival.set_result(now)
                self.events += 1
                return
        raise BenchmarkError(f"did not expect {text[:500]!r}")


async def subscribe(socket: ClientConnection, user: str, targets: list[str]) -> None:
    credentials = {"authorization": f"Bearer {token(user)}"}
    await socket.send(json.dumps({"type": "connection_init", "payload": credentials}))
    reply = await socket.recv()
    if json.loads(reply) != {"type": "connection_ack"}:
        raise BenchmarkError(f"was greeted with {reply[:500]!r}")
    operation = json.loads(body(SUBSCRIPTION, ids=targets))
    await socket.send(json.dumps({"type": "subscribe", "id": OPERATION, "payload": operation}))
