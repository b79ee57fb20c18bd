"""Sending a request that may fail in any way, and naming what came of it."""

import re
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException, HTTPResponse, IncompleteRead
from typing import NamedTuple

from ..servers import HOST, headers

OK, DROPPED, TIMED_OUT = "200", "dropped", "timed out"
# Errors come before or after the data, so the two ends of a reply are enough to find them.
END_BYTES = 1 << 16
ERROR_PARTS = [re.compile(rb'"%s": ?"(\w+)"' % key) for key in (b"code", b"limit")]


@dataclass(frozen=True)
class Request:
    body: bytes | None
    token: str | None = None
    method: str = "POST"
    path: str = "/graphql"
    content_type: str = "application/json"
    source: str = HOST


class Reply(NamedTuple):
    # The status, then the first error's code and limit; or why there was no whole reply.
    outcome: str
    ends: bytes = b""


def connect(port: int, request: Request, patience: float) -> HTTPConnection:
    return HTTPConnection(HOST, port, timeout=patience, source_address=(request.source, 0))


def write(connection: HTTPConnection, request: Request) -> None:
    connection.connect()
    # A server may refuse and hang up before it has read the body. Its reply can still be read.
    with suppress(BrokenPipeError, ConnectionResetError):
        sent = headers(request.token, request.content_type)
        connection.request(request.method, request.path, request.body, sent)


def read_ends(response: HTTPResponse, deadline: float) -> bytes:
    head, tail = response.read(END_BYTES), b""
    while chunk := response.read(1 << 20):
        tail = (tail + chunk[-END_BYTES:])[-END_BYTES:]
        if time.monotonic() > deadline:
            raise TimeoutError
    if response.length:
        raise IncompleteRead(head, response.length)
    return head + tail


def outcome(status: int, ends: bytes) -> str:
    parts = [found[1].decode() for part in ERROR_PARTS if (found := part.search(ends))]
    if not parts and b'"errors":' in ends:
        parts = ["with errors"]
    return " ".join([str(status), *parts])


def send(port: int, request: Request, patience: float) -> Reply:
    deadline = time.monotonic() + patience
    with closing(connect(port, request, patience)) as connection:
        try:
            write(connection, request)
            response = connection.getresponse()
            ends = read_ends(response, deadline)
        except TimeoutError:
            return Reply(TIMED_OUT)
        except (OSError, HTTPException):
            return Reply(DROPPED)
    return Reply(outcome(response.status, ends), ends)


def abandon(port: int, request: Request, seconds: float) -> str:
    """Reads nothing for `seconds`, then notes how the reply begins and hangs up."""
    with closing(connect(port, request, seconds)) as connection:
        try:
            write(connection, request)
            time.sleep(seconds)
            connection.sock.settimeout(0.01)
            with connection.getresponse() as response:
                return f"{outcome(response.status, response.read1(END_BYTES))}, left unread"
        except TimeoutError:
            return "left before a reply"
        except (OSError, HTTPException):
            return DROPPED
