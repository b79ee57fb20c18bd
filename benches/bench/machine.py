"""The hardware and the versions that a run used."""

import os
import platform
import sqlite3
import subprocess
from importlib.metadata import version
from pathlib import Path

from . import graphile
from .engines import POSTGRES_OPTIONS, Engine, Postgres
from .options import Options
from .servers import CORES, DJANGO_PEERS

PEER_PACKAGES = ("Django", "django-guardian", "graphene-django", "gunicorn", "psycopg")


def first_line(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.partition("\n")[0]


def describe(options: Options, engines: list[Engine]) -> dict[str, str]:
    cpu = Path("/proc/cpuinfo").read_text().partition("model name")[2].partition("\n")[0]
    model = cpu.strip("\t: ") or platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    peer = [f"Python {platform.python_version()} with SQLite {sqlite3.sqlite_version}"]
    peer += [f"{package} {version(package)}" for package in PEER_PACKAGES]
    hardware = f"{model}, {CORES} cores, {memory:.0f} GiB"
    load = "wrk" if options.uses_dataset else "clients"
    found = {
        "Hardware": f"{hardware}, shared by {load}, server and database",
        "System": f"{platform.freedesktop_os_release()['PRETTY_NAME']}, {platform.machine()}",
        "Server": first_line(str(options.binary), "--version"),
    }
    if options.baseline:
        found["Baseline"] = first_line(str(options.baseline), "--version")
    if options.uses_dataset and any(name in DJANGO_PEERS for name in options.peers):
        found["Peer"] = ", ".join(peer)
    if any(graphile.is_wanted(options, engine) for engine in engines):
        found["PostGraphile"] = graphile.versions()
    if options.uses_wrk:
        found["Load"] = first_line("wrk", "--version").partition(" [")[0]
    for engine in engines:
        if isinstance(engine, Postgres):
            release = engine.execute("postgres", "SHOW server_version")[0][0].split()[0]
            found["PostgreSQL"] = f"{release}, `{POSTGRES_OPTIONS}`"
    return found
