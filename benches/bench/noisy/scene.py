"""What the scratch database holds, made through the API."""

import json
from functools import cached_property
from itertools import count
from typing import Any

from ..servers import Server
from ..workloads import body

LONGEST_TEXT = 2_000_000
HIDDEN_PHRASE = "jackdaws vex sphinx"
# Few and short words are quick to index. Nothing that the cases search for is among them.
SENTENCE = "The rent is due on the first day of each month, and a late fee is added to it. "
# Mutations in one request: few enough for a slow build to stay within its time limit.
BATCH = 100

SIGN_IN = """mutation ($name: String!, $password: String!) {
    tokenAuth(username: $name, password: $password) { token } }"""
CREATE = """mutation ($text: String, $corpus: ID) {
    createDocument(title: "Lease", text: $text, corpusId: $corpus) { id } }"""
CREATE_EQUAL = 'createDocument(title: "Untitled") { id }'


def prose(length: int) -> str:
    return (SENTENCE * (length // len(SENTENCE) + 1))[:length]


def aliased(fields: list[str]) -> str:
    return "{ " + " ".join(f"a{number}: {field}" for number, field in enumerate(fields)) + " }"


def publication(ids: str) -> str:
    return f"setPublic(objectIds: {ids}, isPublic: true) {{ __typename }}"


class Scene:
    """Makes each part when a case first asks for it, so that a run of a few cases starts soon.

    A user is given as their token, and a document as its id.
    """

    def __init__(self, server: Server, admin_password: str) -> None:
        self.server = server
        self.sign_in = body(SIGN_IN, name="admin", password=admin_password)
        self.admin: str = server.ask_with(None, self.sign_in)["tokenAuth"]["token"]
        self.user_numbers = count()

    def mutate(self, token: str, fields: list[str]) -> list[Any]:
        answers: list[Any] = []
        for start in range(0, len(fields), BATCH):
            request = body(f"mutation {aliased(fields[start : start + BATCH])}")
            answers += self.server.ask_with(token, request).values()
        return answers

    def new_user(self, role: str = "AUTHOR") -> str:
        name = f"user{next(self.user_numbers)}"
        create = f'createUser(username: "{name}", coreRole: {role}) {{ id }}'
        [user] = self.mutate(self.admin, [create])
        issue = f'createToken(name: "benchmark", userId: "{user["id"]}") {{ token }}'
        return str(self.mutate(self.admin, [issue])[0]["token"])

    def new_document(self, creator: str, text: str = SENTENCE, corpus: str | None = None) -> str:
        answer = self.server.ask_with(creator, body(CREATE, text=text, corpus=corpus))
        return str(answer["createDocument"]["id"])

    def new_corpus(self, creator: str, texts: list[str]) -> str:
        [corpus] = self.mutate(creator, ['createCorpus(title: "Leases") { id }'])
        for text in texts:
            self.new_document(creator, text, corpus["id"])
        return str(corpus["id"])

    @cached_property
    def public_documents(self) -> list[str]:
        """Ten of 2 MB."""
        ids = [self.new_document(self.admin, prose(LONGEST_TEXT)) for _ in range(10)]
        self.mutate(self.admin, [publication(json.dumps(ids))])
        return ids

    @cached_property
    def hidden_phrase(self) -> str:
        """At the end of a private text of 2 MB, so that finding it there takes longest."""
        ending = f" {HIDDEN_PHRASE}"
        self.new_document(self.admin, prose(LONGEST_TEXT - len(ending)) + ending)
        return HIDDEN_PHRASE

    @cached_property
    def searcher(self) -> str:
        """Sees enough documents that a query planner has reason to start from the text index."""
        user = self.new_user()
        self.mutate(user, [CREATE_EQUAL] * 300)
        return user

    @cached_property
    def owner_of_equal_titles(self) -> str:
        owner = self.new_user()
        self.mutate(owner, [CREATE_EQUAL] * 5_500)
        return owner

    def add_reading_roles(self) -> None:
        """With the four core roles, as many as a server may have."""
        role = 'createRole(key: "reader.r{0}", name: "Reader {0}", capabilities: [{1}]) {{ key }}'
        self.mutate(self.admin, [role.format(n, '"document.read.any"') for n in range(996)])
