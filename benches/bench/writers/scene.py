"""What the scratch databases hold, and what each writer sends. Writers are numbered from zero."""

from collections.abc import Iterator
from itertools import count, cycle

from ..dataset import ALL, NAMED_USERS, Dataset, Grant, Item
from ..engines import Table
from ..ids import Kind
from ..tables import ITEM, tables
from ..workloads import SET_PERMISSIONS, body
from . import WRITERS

# For each writer.
DOCUMENTS = 256
RENAME = (
    "mutation ($id: ID!, $title: String) { updateDocument(id: $id, title: $title) { id title } }"
)


def name_of(writer: int) -> str:
    return f"writer{writer}"


def user_of(writer: int) -> int:
    return len(NAMED_USERS) + writer


def dataset() -> Dataset:
    """Documents go to the writers in turn. Each has a colleague of their own to share with."""
    users = [*NAMED_USERS, *map(name_of, range(WRITERS))]
    owners = [user_of(number % WRITERS) for number in range(WRITERS * DOCUMENTS)]
    return Dataset(
        users=users + [f"colleague{writer}" for writer in range(WRITERS)],
        groups=[],
        token_holders=users,
        documents=[Item(owner, False, "Lease", "The rent is due.") for owner in owners],
        document_grants=[Grant(n, Kind.USER, owner, ALL) for n, owner in enumerate(owners)],
    )


def rows() -> list[Table]:
    """Without corpora and owners, so that the schema of release 0.1.0 can be a baseline's."""
    found = {table.name: table for table in tables(dataset()) if table.name != "corpora"}
    found["documents"] = Table("documents", ITEM, (row[:-1] for row in found["documents"].rows))
    return list(found.values())


def changes(writer: int) -> dict[str, Iterator[str]]:
    """Endless, and each request changes something if all before it were sent."""
    documents = [Kind.DOCUMENT.shown(n) for n in range(writer, WRITERS * DOCUMENTS, WRITERS)]
    colleague = Kind.USER.shown(user_of(writer) + WRITERS)
    return {
        "share": cycle(
            body(SET_PERMISSIONS, ids=[document], grantee=colleague, permissions=permissions)
            for document in documents
            for permissions in (["READ", "UPDATE"], [])
        ),
        "rename": (
            body(RENAME, id=document, title=f"Lease, draft {draft}")
            for draft in count(1)
            for document in documents
        ),
    }
