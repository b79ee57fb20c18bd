"""The workload: one user uploads PDF files, and another reads until all have been extracted."""

import secrets
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from threading import Event
from typing import NamedTuple

from .. import BenchmarkError
from ..engines import Engine
from ..options import Options
from ..results import Extraction, Results, percentile
from ..servers import Server, corpusgate, headers
from ..workloads import body
from . import pdf

DATABASE = "extraction"
PASSWORD = secrets.token_urlsafe()
PAUSE_SECONDS, SECONDS_A_FILE = 0.02, 5
SIGN_IN = "mutation ($u: String!, $p: String!) { tokenAuth(username: $u, password: $p) { token } }"
NEW_USER = 'mutation ($p: String!) { createUser(username: "reader", password: $p) { id } }'
CREATE = 'mutation ($title: String!) { createDocument(title: $title, text: "Rent") { id } }'
READ = "{ documents { nodes { title text myPermissions } } }"
STATUS = "query ($id: ID!) { document(id: $id) { file { textStatus } } }"


class Scene(NamedTuple):
    server: Server
    uploader: str
    reader: str
    documents: list[str]


class Round(NamedTuple):
    upload_milliseconds: float
    p99_milliseconds: float
    seconds: float
    peak_megabytes: float


def run(options: Options, engine: Engine, results: Results) -> None:
    files = [pdf.make(options.seed + number) for number in range(options.files)]
    tenth, whole = (
        measure(options.binary, engine, some, extracts=True)
        for some in (files[: len(files) // 10], files)
    )
    before = measure(options.baseline, engine, files, extracts=False) if options.baseline else None
    results.extraction[engine.name] = Extraction(
        files=len(files),
        upload_milliseconds=whole.upload_milliseconds,
        baseline_milliseconds=before.upload_milliseconds if before else None,
        p99_milliseconds=whole.p99_milliseconds,
        seconds=[tenth.seconds, whole.seconds],
        peak_megabytes=[tenth.peak_megabytes, whole.peak_megabytes],
    )
    results.save(options.results_file)


@contextmanager
def prepared(binary: Path, engine: Engine, count: int) -> Iterator[Scene]:
    """The server is started anew, so that its peak memory is not that of hashing passwords."""
    engine.recreate(DATABASE)
    try:
        with corpusgate(binary, engine.url(DATABASE), PASSWORD) as server:
            uploader = sign_in(server, "admin")
            server.ask_with(uploader, body(NEW_USER, p=PASSWORD))
            reader = sign_in(server, "reader")
            server.ask_with(reader, body(CREATE, title="Mine"))
            made = (server.ask_with(uploader, body(CREATE, title=str(n))) for n in range(count))
            documents = [data["createDocument"]["id"] for data in made]
        with corpusgate(binary, engine.url(DATABASE)) as server:
            yield Scene(server, uploader, reader, documents)
    finally:
        engine.drop(DATABASE)


def sign_in(server: Server, username: str) -> str:
    return str(server.ask_with(None, body(SIGN_IN, u=username, p=PASSWORD))["tokenAuth"]["token"])


def measure(binary: Path, engine: Engine, files: list[bytes], *, extracts: bool) -> Round:
    with prepared(binary, engine, len(files)) as scene, ThreadPoolExecutor(1) as pool:
        done, began = Event(), time.monotonic()
        reads = pool.submit(read_until, scene, done)
        try:
            uploads = upload(scene, files)
            # One user's files are extracted in order.
            while extracts and status(scene, scene.documents[-1]) == "PENDING":
                if time.monotonic() > began + SECONDS_A_FILE * len(files):
                    raise BenchmarkError("the files were not extracted in time")
                time.sleep(PAUSE_SECONDS)
            seconds = time.monotonic() - began
        finally:
            done.set()
        peak = scene.server.peak_megabytes()
        if extracts and {status(scene, document) for document in scene.documents} != {"WHOLE"}:
            raise BenchmarkError("not every file was extracted whole")
        return Round(median(uploads), percentile(reads.result(), 0.99), seconds, peak)


def status(scene: Scene, document: str) -> str:
    data = scene.server.ask_with(scene.uploader, body(STATUS, id=document))
    return str(data["document"]["file"]["textStatus"])


def upload(scene: Scene, files: list[bytes]) -> list[float]:
    """One after another. Gives the milliseconds of each."""
    times, sent = [], headers(scene.uploader, "application/pdf")
    with closing(scene.server.connect()) as connection:
        for document, content in zip(scene.documents, files, strict=True):
            began = time.monotonic()
            connection.request("PUT", f"/api/documents/{document}/file?name=a.pdf", content, sent)
            response = connection.getresponse()
            answer = response.read()
            times.append((time.monotonic() - began) * 1000)
            if response.status != 200:
                raise BenchmarkError(f"an upload was answered with {response.status} {answer!r}")
    return times


def read_until(scene: Scene, done: Event) -> list[float]:
    times = []
    with closing(scene.server.connect()) as connection:
        while True:
            began = time.monotonic()
            scene.server.ask_on(connection, scene.reader, body(READ))
            times.append((time.monotonic() - began) * 1000)
            if done.wait(PAUSE_SECONDS):
                return times
