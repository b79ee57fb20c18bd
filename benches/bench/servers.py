"""Starting, asking and stopping the servers, all on loopback."""

import json
import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from . import BENCHES, BenchmarkError
from .dataset import token

OURS, TUNED, ROW_BY_ROW, GRAPHILE = "corpusgate", "tuned", "row-by-row", "postgraphile"
DJANGO_PEERS = (TUNED, ROW_BY_ROW)
PEERS = (*DJANGO_PEERS, GRAPHILE)
CORES = len(os.sched_getaffinity(0))
HOST = "127.0.0.1"
# Long enough to migrate a large database.
START_SECONDS = 300


@dataclass(frozen=True)
class Server:
    name: str
    pid: int
    port: int
    path: str

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.port}{self.path}"

    def connect(self) -> HTTPConnection:
        return HTTPConnection(HOST, self.port, timeout=120)

    def ask(self, user: str, body: str) -> Any:
        """As a user of the generated dataset."""
        return self.ask_with(token(user), body)

    def ask_with(self, bearer: str | None, body: str) -> Any:
        with closing(self.connect()) as connection:
            return self.ask_on(connection, bearer, body)

    def ask_on(self, connection: HTTPConnection, bearer: str | None, body: str) -> Any:
        """The `data` of a successful answer."""
        connection.request("POST", self.path, body.encode(), headers(bearer))
        response = connection.getresponse()
        text = response.read().decode()
        if response.status != 200 or '"errors"' in text:
            raise BenchmarkError(
                f"{self.name} answered {body[:500]} with {response.status} {text[:500]}"
            )
        return json.loads(text)["data"]

    def counter(self, admin: str, name: str) -> int:
        """One without labels, from /metrics."""
        with closing(self.connect()) as connection:
            connection.request("GET", "/metrics", headers=headers(token(admin)))
            text = connection.getresponse().read().decode()
        _, found, rest = text.partition(f"\n{name}_total ")
        if not found:
            raise BenchmarkError(f"{self.name} has no {name} among its metrics: {text[:500]}")
        return int(rest.split()[0])

    def peak_megabytes(self) -> float:
        return self.megabytes("VmHWM:")

    def resident_megabytes(self) -> float:
        return self.megabytes("VmRSS:")

    def megabytes(self, label: str) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        if label not in status:
            raise BenchmarkError(f"{self.name} has exited")
        return int(status.partition(label)[2].split()[0]) * 1024 / 1e6


def headers(bearer: str | None, content_type: str = "application/json") -> dict[str, str]:
    credentials = {"Authorization": f"Bearer {bearer}"} if bearer else {}
    return credentials | {"Content-Type": content_type}


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def answers(port: int) -> bool:
    """With any status. An open port is not enough: Corpusgate binds before it migrates."""
    with closing(HTTPConnection(HOST, port, timeout=START_SECONDS)) as connection:
        try:
            connection.request("GET", "/healthz")
            connection.getresponse().read()
        except OSError:
            return False
    return True


@contextmanager
def listening(
    command: list[str], environment: dict[str, str], port: int, stop_seconds: float | None = None
) -> Iterator[int]:
    """Runs the command, and gives its process id once it answers.

    Kills it if it takes longer than `stop_seconds` to stop.
    """
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + START_SECONDS
            while not answers(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise BenchmarkError(f"`{' '.join(command)}` did not start")
                time.sleep(0.05)
            yield process.pid
        finally:
            process.terminate()
            try:
                process.wait(stop_seconds)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def corpusgate(
    binary: Path,
    database_url: str,
    admin_password: str | None = None,
    stop_seconds: float | None = None,
) -> Iterator[Server]:
    port = free_port()
    command = [str(binary), "serve", "--log", "warn", "--listen", f"{HOST}:{port}"]
    command += ["--database-url", database_url]
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith("CORPUSGATE_")
    }
    environment["CORPUSGATE_ADMIN_PASSWORD"] = admin_password or secrets.token_urlsafe()
    with listening(command, environment, port, stop_seconds) as pid:
        yield Server(OURS, pid, port, "/graphql")


def peer_environment(database_url: str) -> dict[str, str]:
    return os.environ | {
        "PYTHONPATH": str(BENCHES),
        "DJANGO_SETTINGS_MODULE": "peer.settings",
        "PEER_DATABASE_URL": database_url,
    }


def create_peer_schema(database_url: str) -> None:
    command = [sys.executable, "-m", "django", "migrate", "--run-syncdb", "--verbosity", "0"]
    subprocess.run(command, env=peer_environment(database_url), check=True)


@contextmanager
def peer(database_url: str, variants: list[str]) -> Iterator[list[Server]]:
    port = free_port()
    command = [sys.executable, "-m", "gunicorn", "--bind", f"{HOST}:{port}", "--preload"]
    command += ["--workers", str(CORES), "--log-level", "warning", "--no-control-socket"]
    command.append("django.core.wsgi:get_wsgi_application()")
    with listening(command, peer_environment(database_url), port) as pid:
        yield [Server(name, pid, port, f"/{name}") for name in variants]
