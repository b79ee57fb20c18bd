"""The requests. Corpusgate and the Django peers get the same bytes."""

import json
from dataclasses import dataclass
from pathlib import Path

from .dataset import (
    MEMBERS,
    RARE_STAGE,
    SEARCH_PHRASE,
    SEARCH_WORD,
    SEARCH_WORDS,
    SPARE,
    STAGES,
    Landmarks,
)
from .ids import Kind

FIELDS = "id title isPublic myPermissions"
PAGING = "pageInfo { hasNextPage endCursor }"
PAGE = f"""query ($after: String, $corpus: ID, $search: String) {{
    documents(first: 100, after: $after, inCorpusWithId: $corpus, textSearch: $search) {{
        nodes {{ {FIELDS} }} {PAGING} }} }}"""
BARE_PAGE = PAGE.replace(" myPermissions", "")
EDGES_PAGE = f"""query ($after: String) {{ documents(first: 100, after: $after) {{
    edges {{ cursor node {{ {FIELDS} }} }} {PAGING} }} }}"""
# As Apollo Client sends it, with `__typename` in every selection set but the operation's.
SPA_PAGE = f"""query DocumentList($first: Int!, $after: String) {{
    documents(first: $first, after: $after) {{
        edges {{ cursor node {{ ...DocumentRow __typename }} __typename }}
        pageInfo {{ hasNextPage endCursor __typename }} totalCount __typename }} }}
    fragment DocumentRow on Document {{
        {FIELDS} creator {{ ...UserChip __typename }}
        file {{ name size contentType __typename }} __typename }}
    fragment UserChip on User {{ id username __typename }}"""
BY_ID = f"query ($id: ID!) {{ document(id: $id) {{ {FIELDS} }} }}"
CORPORA = f"""{{ corpuses(first: 20) {{
    nodes {{ {FIELDS} documents(first: 10) {{ nodes {{ {FIELDS} }} }} }} }} }}"""
COUNT = "{ documents { totalCount } }"
SORTED = f"""query ($order: OrderBy, $descending: Boolean) {{
    documents(first: 100, orderBy: $order, descending: $descending) {{
        nodes {{ {FIELDS} }} {PAGING} }} }}"""
WORDS = f"""query ($words: String) {{ documents(first: 100, search: $words, throughCorpora: true) {{
    nodes {{ {FIELDS} corpusContextId }} {PAGING} }} }}"""
RANKED = f"""query ($words: String) {{ documents(first: 100, search: $words, orderBy: RELEVANCE) {{
    edges {{ snippet {{ text marks {{ start end }} }} node {{ {FIELDS} }} }} {PAGING} }} }}"""
STAGED = f"""query ($stage: JSON) {{
    documents(first: 100, metadata: [{{ key: "stage", equals: $stage }}]) {{
        nodes {{ {FIELDS} }} {PAGING} }} }}"""
CHECK = "query ($ids: [ID!]!) { checkPermissions(objectIds: $ids) { objectId permissions } }"
SET_PERMISSIONS = """mutation ($ids: [ID!]!, $grantee: ID!, $permissions: [PermissionType!]!) {
    setPermissions(objectIds: $ids, granteeId: $grantee, permissions: $permissions) {
        objects { id myPermissions } } }"""

TITLES = {
    "page": "Page of 100",
    "edges-page": "Page of 100 through edges",
    "spa-page": "An SPA's page of 100",
    "superuser-page": "Superuser's page, no myPermissions",
    "corpus-page": "Page of 100 in a corpus",
    "by-id": "One document by id",
    "corpora": "20 corpora, 10 documents each",
    "count": "totalCount",
    "search": "textSearch, a rare word",
    "phrase-search": "textSearch, two ordinary words",
    "ranked-search": "A ranked search with snippets",
    "metadata-filter": "A metadata filter, one of five values",
    "rare-metadata-filter": "A metadata filter, a rare value",
    "set-permissions": "setPermissions",
    "check": "checkPermissions of 1,000 documents",
    "sparse-first": "Sparse user: first page",
    "sparse-deep": "Sparse user: deep page",
    "sparse-by-id": "Sparse user: by id",
    "sparse-by-title": "Sparse user: first page by title",
    "sparse-by-change": "Sparse user: first page by last change",
    "sparse-words": "Sparse user: two words, through corpora",
    "dense-first": "Dense user: first page",
    "dense-deep": "Dense user: deep page",
    "dense-by-id": "Dense user: by id",
    "dense-by-title": "Dense user: first page by title",
    "dense-by-change": "Dense user: first page by last change",
    "dense-words": "Dense user: two words, through corpora",
    "in-5-first": "Member of 5 owning corpora: first page",
    "in-500-first": "Member of 500 owning corpora: first page",
}
USERS = ("ordinary", "superuser", "sparse", "dense", *MEMBERS)


@dataclass(frozen=True)
class Workload:
    user: str
    # Sent in turn, round and round.
    bodies: list[str]
    # Undoes whatever any number of the bodies did.
    reset: str | None = None
    # False if the peer has nothing like it.
    has_peer: bool = True

    def write(self, file: Path) -> None:
        """As load.lua reads it."""
        file.write_text("".join(f"{body}\n" for body in self.bodies))


def body(query: str, operation: str | None = None, /, **variables: object) -> str:
    named = {"operationName": operation} if operation else {}
    return json.dumps(named | {"query": " ".join(query.split()), "variables": variables})


def set_permissions(documents: list[int], permissions: list[str]) -> str:
    ids = [Kind.DOCUMENT.shown(number) for number in documents]
    return body(SET_PERMISSIONS, ids=ids, grantee=Kind.USER.shown(SPARE), permissions=permissions)


def sharing(documents: list[int]) -> Workload:
    """Shares each document and then unshares each, so that requests in flight never collide."""
    changes = [
        set_permissions([number], permissions)
        for permissions in (["READ", "UPDATE"], [])
        for number in documents
    ]
    return Workload("ordinary", changes, set_permissions(documents, []))


def workloads(landmarks: Landmarks) -> dict[str, Workload]:
    def by_id(user: str) -> Workload:
        ids = [Kind.DOCUMENT.shown(number) for number in landmarks.sample[user]]
        return Workload(user, [body(BY_ID, id=shown) for shown in ids])

    found = {
        "page": Workload("ordinary", [body(PAGE)]),
        "edges-page": Workload("ordinary", [body(EDGES_PAGE)]),
        "spa-page": Workload("ordinary", [body(SPA_PAGE, "DocumentList", first=100)]),
        "superuser-page": Workload("superuser", [body(BARE_PAGE)]),
        "corpus-page": Workload(
            "ordinary", [body(PAGE, corpus=Kind.CORPUS.shown(landmarks.corpus))]
        ),
        "by-id": by_id("ordinary"),
        "corpora": Workload("ordinary", [body(CORPORA)]),
        "count": Workload("ordinary", [body(COUNT)]),
        "search": Workload("ordinary", [body(PAGE, search=SEARCH_WORD)]),
        "phrase-search": Workload("ordinary", [body(PAGE, search=SEARCH_PHRASE)]),
        "ranked-search": Workload("ordinary", [body(RANKED, words=SEARCH_WORD)], has_peer=False),
        "metadata-filter": Workload("ordinary", [body(STAGED, stage=STAGES[0])], has_peer=False),
        "rare-metadata-filter": Workload(
            "ordinary", [body(STAGED, stage=RARE_STAGE)], has_peer=False
        ),
        "set-permissions": sharing(landmarks.owned),
        "check": Workload(
            "dense", [body(CHECK, ids=[Kind.DOCUMENT.shown(n) for n in landmarks.checked])]
        ),
    }
    for user in ("sparse", "dense"):
        deep = Kind.DOCUMENT.cursor(landmarks.deep[user])
        found[f"{user}-first"] = Workload(user, [body(PAGE)])
        found[f"{user}-deep"] = Workload(user, [body(PAGE, after=deep)])
        found[f"{user}-by-id"] = by_id(user)
        for name, request in {
            "by-title": body(SORTED, order="TITLE"),
            "by-change": body(SORTED, order="UPDATED_AT", descending=True),
            "words": body(WORDS, words=" ".join(SEARCH_WORDS)),
        }.items():
            found[f"{user}-{name}"] = Workload(user, [request], has_peer=False)
    for user in MEMBERS:
        found[f"{user}-first"] = Workload(user, [body(PAGE)], has_peer=False)
    return found
