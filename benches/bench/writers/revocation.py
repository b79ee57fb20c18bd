"""Removing an editor who keeps saving the longest text, through two server processes."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from .. import BenchmarkError, databases, servers
from ..dataset import token
from ..engines import Postgres
from ..ids import Kind
from ..noisy.cases import varied_text
from ..noisy.client import OK, Request, send
from ..options import Options
from ..results import Results, Revocation
from ..servers import Server
from ..timing import PATIENCE_SECONDS
from ..workloads import body
from . import SAVERS, WORKLOAD, scene

MANAGER, EDITOR = scene.name_of(0), scene.name_of(1)
CORPUS = 'mutation { createCorpus(title: "Deal", ownsDocuments: true) { id } }'
DOCUMENT = 'mutation ($corpus: ID) { createDocument(title: "Lease", corpusId: $corpus) { id } }'
ADMIT = "setCorpusMember(corpusId: $corpus, granteeId: $user, role: EDITOR) { id }"
SAVE = "mutation ($id: ID!, $text: String) { updateDocument(id: $id, text: $text) { id } }"
LONGEST_DELAY_SECONDS = 2
REVOCATIONS = {
    "removeCorpusMember": "removeCorpusMember(corpusId: $corpus, granteeId: $user) { id }",
    "endAccess": "endAccess(objectId: $corpus, userId: $user) { withdrawnFrom }",
}


def run(options: Options, engine: Postgres, results: Results) -> None:
    database = f"{WORKLOAD}_revocation"
    url = engine.url(database)
    try:
        databases.create(engine, database, options.binary)
        engine.load(database, scene.rows(), lambda: databases.migrate(options.binary, url))
        with (
            servers.corpusgate(options.binary, url) as first,
            servers.corpusgate(options.binary, url) as second,
        ):
            for name, field in REVOCATIONS.items():
                rounds = [revoke([first, second], field) for _ in range(options.rounds)]
                results.revocations[name] = rounds
    finally:
        engine.drop(database)
    results.save(options.results_file)


def revoke(pair: list[Server], field: str) -> Revocation:
    """Sends the revocation once a save has succeeded, while the editor's others are under way."""
    corpus = pair[0].ask(MANAGER, body(CORPUS))["createCorpus"]["id"]
    document = pair[0].ask(MANAGER, body(DOCUMENT, corpus=corpus))["createDocument"]["id"]
    text, has_saved, is_over = varied_text(), Event(), Event()

    def on_editor(field: str) -> str:
        query = f"mutation ($corpus: ID!, $user: ID!) {{ {field} }}"
        return body(query, corpus=corpus, user=Kind.USER.shown(scene.user_of(1)))

    def keep_saving(saver: int) -> None:
        # Each save rotates the text by another amount, so that each is a change.
        turn = saver
        while not is_over.is_set():
            save = body(SAVE, id=document, text=text[turn:] + text[:turn])
            request = Request(save.encode(), token(EDITOR))
            if send(pair[saver % 2].port, request, PATIENCE_SECONDS).outcome == OK:
                has_saved.set()
            turn += SAVERS

    pair[0].ask(MANAGER, on_editor(ADMIT))
    with ThreadPoolExecutor(SAVERS) as threads:
        savers = threads.map(keep_saving, range(SAVERS))
        try:
            if not has_saved.wait(PATIENCE_SECONDS):
                raise BenchmarkError("none of the editor's saves succeeded")
            # The saves are at another point in each round.
            time.sleep(random.uniform(0, LONGEST_DELAY_SECONDS))
            began, request = time.monotonic(), Request(on_editor(field).encode(), token(MANAGER))
            outcome = send(pair[0].port, request, PATIENCE_SECONDS).outcome
            seconds = time.monotonic() - began
        finally:
            is_over.set()
        list(savers)
    return Revocation(seconds=seconds, failure=None if outcome == OK else outcome)
