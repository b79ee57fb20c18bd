"""What the scratch databases hold. Subscribers are numbered from zero, and each is a user."""

from ..dataset import ALL, NAMED_USERS, ORDINARY, READ, Dataset, Grant, Item
from ..ids import Kind
from ..workloads import SET_PERMISSIONS, Workload, body, sharing
from . import PAGE

# Manages everything, and makes every change.
MANAGER, ADMIN = "ordinary", "superuser"
CORPUS, GROUP = Kind.CORPUS.shown(0), Kind.GROUP.shown(0)
# The first documents, which nobody watches.
UNWATCHED = 64
RENAME = "mutation ($id: ID!, $title: String) { updateDocument(id: $id, title: $title) { id } }"
RENAME_CORPUS = RENAME.replace("Document", "Corpus")


def name_of(subscriber: int) -> str:
    return f"subscriber{subscriber}"


def user_of(subscriber: int) -> int:
    return len(NAMED_USERS) + subscriber


def page_of(subscriber: int, sockets: int) -> list[int]:
    """Pages overlap, so that a revoke on a document must pass its other subscribers by."""
    return [UNWATCHED + (subscriber + place) % sockets for place in range(PAGE)]


def readers_of(document: int, sockets: int) -> list[int]:
    return [(document - UNWATCHED - place) % sockets for place in range(PAGE)]


def watched_by(subscriber: int, sockets: int) -> list[str]:
    return [CORPUS, *map(Kind.DOCUMENT.shown, page_of(subscriber, sockets))]


def dataset(sockets: int) -> Dataset:
    """Subscribers read their pages by direct grants, and the corpus through their one group."""
    subscribers, documents = range(sockets), range(UNWATCHED + sockets)
    users = [*NAMED_USERS, *map(name_of, subscribers)]
    item = Item(ORDINARY, is_public=False, title="Lease", text="The rent is due.")
    grants = [Grant(number, Kind.USER, ORDINARY, ALL) for number in documents]
    for one in subscribers:
        grants += [Grant(number, Kind.USER, user_of(one), READ) for number in page_of(one, sockets)]
    return Dataset(
        users=users,
        groups=["subscribers"],
        token_holders=users,
        memberships=[(0, user_of(one)) for one in subscribers],
        corpora=[item],
        documents=[item for _ in documents],
        corpus_grants=[Grant(0, Kind.USER, ORDINARY, ALL), Grant(0, Kind.GROUP, 0, READ)],
        document_grants=grants,
    )


def unheard_changes() -> Workload:
    return sharing(list(range(UNWATCHED)))


def unheard_edits() -> Workload:
    edits = [rename(number, turn) for turn in ("Draft", "Final") for number in range(UNWATCHED)]
    return Workload(MANAGER, edits)


def rename(document: int, word: str) -> str:
    return body(RENAME, id=Kind.DOCUMENT.shown(document), title=f"{word} {document}")


def set_readable(target: str, grantee: str, is_readable: bool) -> str:
    permissions = ["READ"] if is_readable else []
    return body(SET_PERMISSIONS, ids=[target], grantee=grantee, permissions=permissions)
