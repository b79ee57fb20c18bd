"""A loopback relay that delays each direction: python -m bench.writers.relay TARGET_PORT

Prints the port that it listens on. Bytes leave a fixed time after they came, however many others
are under way, so neither connections nor pipelined messages wait for each other. It is for small
messages: a send blocks while its receiver's buffer is full.
"""

import socket
import sys
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from select import select

from ..servers import HOST
from . import DELAY_MILLISECONDS


def relay(listener: socket.socket, target: int) -> None:
    # For each end that is still read, the other end.
    routes: dict[socket.socket, socket.socket] = {}
    # When, to whom and what, in the order in which they fall due. No bytes mean the end.
    under_way: deque[tuple[float, socket.socket, bytes]] = deque()
    while True:
        wait = max(under_way[0][0] - time.monotonic(), 0) if under_way else None
        # Unlike poll and epoll, select does not round its timeout up to a millisecond.
        ready, _, _ = select([listener, *routes], [], [], wait)
        due = time.monotonic() + DELAY_MILLISECONDS / 1000
        for source in ready:
            if source is listener:
                ends = listener.accept()[0], socket.create_connection((HOST, target))
                for end, other in (ends, ends[::-1]):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    routes[end] = other
                continue
            data = b""
            with suppress(ConnectionError):
                data = source.recv(1 << 16)
            # A socket closes once neither of these two holds it.
            under_way.append((due, routes[source] if data else routes.pop(source), data))
        while under_way and under_way[0][0] <= time.monotonic():
            _, receiver, data = under_way.popleft()
            with suppress(OSError):
                if data:
                    receiver.sendall(data)
                else:
                    receiver.shutdown(socket.SHUT_WR)


if __name__ == "__main__":
    # Linux otherwise lets each timer run 50 µs late.
    Path("/proc/self/timerslack_ns").write_text("1")
    with socket.create_server((HOST, 0)) as listener, suppress(KeyboardInterrupt):
        print(listener.getsockname()[1], flush=True)
        relay(listener, int(sys.argv[1]))
