"""What the neighbour sends."""

import json
import math
import string
from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from random import Random
from typing import NamedTuple

from ..ids import Kind
from ..servers import Server
from ..workloads import body
from .client import Request
from .neighbour import Noise
from .scene import CREATE, CREATE_EQUAL, LONGEST_TEXT, SIGN_IN, Scene, aliased, prose, publication

# Clients at a time. Many are more than the server has readers.
FEW, MANY = 4, 16
LARGEST_FILE = 32 << 20
# On loopback too, but not where the other user comes from.
ELSEWHERE = "127.0.0.2"


class Case(NamedTuple):
    title: str
    prepare: Callable[[Scene], Noise]


def graphql(query: str, token: str | None = None, **variables: object) -> Request:
    """Keeps the query's line breaks, and adds no spaces that could pass the limit on a body."""
    content = {"query": query, "variables": variables}
    return Request(json.dumps(content, separators=(",", ":"), ensure_ascii=False).encode(), token)


def searches(phrase: str, count: int, token: str | None = None) -> Request:
    return graphql(aliased([f'documents(textSearch: "{phrase}") {{ totalCount }}'] * count), token)


def equal_creates(count: int, token: str) -> Request:
    return graphql(f"mutation {aliased([CREATE_EQUAL] * count)}", token)


def copies_of_text(scene: Scene, count: int) -> Request:
    fields = aliased(["text"] * count)
    return graphql(f'{{ document(id: "{scene.public_documents[0]}") {fields} }}')


def random_text() -> str:
    return "".join(Random(0).choices(string.ascii_letters + string.digits, k=LONGEST_TEXT))


def varied_text(different: int = LONGEST_TEXT) -> str:
    """Chinese characters, of three bytes each, which repeat after so many."""
    start = "".join(map(chr, Random(0).choices(range(0x4E00, 0x9FA5), k=different)))
    return (start * math.ceil(LONGEST_TEXT / different))[:LONGEST_TEXT]


def block_string(_: Scene) -> Noise:
    return Noise([graphql('"""\n' + '\\"""\n' * 60_000)] * FEW)


def unknown_type(_: Scene) -> Noise:
    variables = ("$a:[Nope]=[1]", "$p:[PermissionTyp!]=[READ]")
    return Noise([graphql(f"query({variable}){{me{{id}}}}") for variable in variables] * 2)


def unused_variable(_: Scene) -> Noise:
    return Noise([graphql("{ me { id } }", zeros=[0] * 8_000_000)] * FEW)


def reused_variable(_: Scene) -> Noise:
    ids = [Kind.DOCUMENT.shown(number) for number in range(100_000)]
    # Repeated and not aliased, since the limit on aliases would refuse it first.
    uses = " ".join([publication("$ids")] * 1_000)
    return Noise([graphql(f"mutation ($ids: [ID!]!) {{ {uses} }}", ids=ids)] * FEW)


def aliased_text(count: int) -> Callable[[Scene], Noise]:
    return lambda scene: Noise([copies_of_text(scene, count)] * FEW)


def unread_replies(scene: Scene) -> Noise:
    return Noise([copies_of_text(scene, 10)] * MANY, abandon_after=math.inf)


def long_page(scene: Scene) -> Noise:
    owner = scene.new_user()
    corpus = scene.new_corpus(owner, [prose(1_000_000)] * 100)
    query = f'{{ documents(first: 100, inCorpusWithId: "{corpus}") {{ nodes {{ text }} }} }}'
    return Noise([graphql(query, owner)] * FEW)


def short_searches(count: int) -> Callable[[Scene], Noise]:
    def prepare(scene: Scene) -> Noise:
        # Two characters are too short for the index, so each search reads all of these.
        _ = scene.public_documents
        return Noise([searches("zq", count)] * MANY)

    return prepare


def hidden_phrase(scene: Scene) -> Noise:
    return Noise([searches(scene.hidden_phrase, 200, scene.searcher)] * FEW)


def many_roles(scene: Scene) -> Noise:
    scene.add_reading_roles()
    owner = scene.new_user()
    fields = "totalCount nodes { user { username } routes { held } }"
    query = f'{{ whoHasAccess(objectId: "{scene.new_document(owner)}") {{ {fields} }} }}'
    return Noise([graphql(query, owner)] * FEW)


def guesses(names: list[str]) -> Callable[[Scene], Noise]:
    requests = [graphql(SIGN_IN, name=name, password="not the password") for name in names]
    return lambda _: Noise([replace(request, source=ELSEWHERE) for request in requests])


def refused_creates(scene: Scene) -> Noise:
    viewer, missing = scene.new_user("VIEWER"), Kind.CORPUS.shown(0)
    return Noise([graphql(CREATE, viewer, text=random_text(), corpus=missing)] * MANY)


def abandoned_creates(scene: Scene) -> Noise:
    fields = aliased(['createDocument(title: "Draft", text: $text) { id }'] * 30)
    request = graphql(f"mutation ($text: String) {fields}", scene.new_user(), text=prose(20_000))
    return Noise([request] * FEW, abandon_after=0.05)


def equal_titles(scene: Scene) -> Noise:
    return Noise([equal_creates(500 // FEW, scene.owner_of_equal_titles)] * FEW)


def creates(text: Callable[[], str]) -> Callable[[Scene], Noise]:
    def prepare(scene: Scene) -> Noise:
        return Noise([graphql(CREATE, scene.new_user(), text=text())] * MANY, is_sent_once=True)

    return prepare


def uploads(scene: Scene) -> Noise:
    owner, content = scene.new_user(), Random(0).randbytes(LARGEST_FILE)
    ids = [scene.new_document(owner) for _ in range(MANY)]

    def check(server: Server) -> list[str]:
        query = aliased([f'document(id: "{shown}") {{ file {{ size sha256 }} }}' for shown in ids])
        whole = {"file": {"size": len(content), "sha256": sha256(content).hexdigest()}}
        stored = list(server.ask_with(owner, body(query)).values()).count(whole)
        return [] if stored == len(ids) else [f"{stored} of {len(ids)} files stored"]

    upload = Request(content, owner, "PUT", content_type="application/octet-stream")
    requests = [replace(upload, path=f"/api/documents/{shown}/file?name=scan") for shown in ids]
    return Noise(requests, is_sent_once=True, check=check)


# In the order in which they run. Those that store anything come last, since all share a database.
CASES = {
    "quiet": Case("No neighbour", lambda _: Noise([])),
    "block-string": Case("An unclosed block string of 300 KB", block_string),
    "unknown-type": Case("A variable of an unknown type", unknown_type),
    "unused-variable": Case("An unused variable of eight million zeros", unused_variable),
    "reused-variable": Case("A variable of 100,000 ids, used 1,000 times", reused_variable),
    "text-200": Case("A text of 2 MB, aliased 200 times", aliased_text(200)),
    "text-30": Case("A text of 2 MB, aliased 30 times", aliased_text(30)),
    "unread-replies": Case("Replies of 20 MB that are never read", unread_replies),
    "long-page": Case("A page of 100 texts of 1 MB", long_page),
    "searches-500": Case("500 searches that each read 20 MB", short_searches(500)),
    "searches-200": Case("200 searches that each read 20 MB", short_searches(200)),
    "hidden-phrase": Case("200 searches for a hidden document's phrase", hidden_phrase),
    "many-roles": Case("whoHasAccess with 996 roles that give read", many_roles),
    "admin-guesses": Case("Wrong passwords for admin", guesses(["admin"] * 10)),
    "password-flood": Case("Wrong passwords for 64 names", guesses([f"n{n}" for n in range(64)])),
    "refused-creates": Case("A viewer's creates of 2 million random characters", refused_creates),
    "abandoned-creates": Case("30 creates, then a disconnect", abandoned_creates),
    "equal-titles": Case("500 creates beside 5,500 equal titles", equal_titles),
    "uploads": Case("Uploads of 32 MiB", uploads),
    "random-creates": Case("Creates of 2 million random characters", creates(random_text)),
    # As many terms as SQLite's index takes of one text.
    "varied-creates": Case("Creates of 6 MB of Chinese", creates(lambda: varied_text(210_000))),
}
