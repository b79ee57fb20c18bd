"""The databases. Each count below is for the usual size, and `scale` multiplies it.

A shape that would change the answer of other cases, such as public documents, has its own scene.
"""

from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256
from typing import NamedTuple

from ..dataset import ALL, READ, SUPERUSER, UPDATE, Dataset, Grant, Item, token_hash
from ..engines import Row, Table
from ..ids import Kind, microseconds
from ..tables import CREATED, GRANT, ITEM, NEVER, item_row, tables

PAGE = 20
# The reader sees a fifth of the documents. The joiner sees one, and is in 100 groups at any size.
# The member is in the team. The networker is in 50 groups, which all hold a grant on BUSY.
# Ten of those also manage a corpus.
# The borrower holds one grant at any size, through the group READERS, on SHARED. The
# colleague holds one on OWNING.
NAMED = ("reader", "joiner", "member", "superuser", "networker", "borrower", "colleague")
READER, JOINER, MEMBER, _, NETWORKER, BORROWER, COLLEAGUE = range(len(NAMED))
# The newest user, so that a search for a manager among the members finds them last.
MANAGER = "manager"
# The first two groups have 100 and 1,000 members.
TEAM, EVERYONE, READERS = range(3)
# Corpora. The first three have 2,000 documents each: the team reads SHARED, OWNING has 200
# members, and only the reader reads ARCHIVE. BORROWING cannot take over its 1,000 documents.
SHARED, OWNING, ARCHIVE, BORROWING, JOINED, FIRST_HOLDER = range(6)
# Documents. SPREAD and PLACED are in 30 corpora that the team reads; the member put PLACED there.
# BUSY has 1,000 each of annotations, threads, replies, notes and revisions.
# WIDE is in 300 corpora at any size, each shared with a group of 100.
SPREAD, PLACED, BUSY, WIDE, ONLY = range(5)
# The number of the first of a page of audit entries that are newer than the rest at any size.
RECENT = 1_000_000

user, group = Kind.USER.stored, Kind.GROUP.stored
corpus, document = Kind.CORPUS.stored, Kind.DOCUMENT.stored


class Contents(NamedTuple):
    tables: list[Table]
    # Run once the text index is built, so that what they write is not indexed.
    statements: tuple[str, ...] = ()


Scene = Callable[[int], Contents]


class Builder:
    def __init__(self, users: int) -> None:
        names = [*NAMED, *(f"user{number}" for number in range(users)), MANAGER]
        self.data = Dataset(users=names, groups=[], token_holders=list(NAMED))
        self.manager = len(names) - 1
        self.crowd = range(len(NAMED), self.manager)
        self.further: list[Table] = []
        self.tokens([MANAGER])

    def add(self, table: str, columns: str, rows: Iterable[Row], **same: object) -> None:
        """`same` has the columns whose value is the same in every row."""
        whole = ((*row, *same.values()) for row in rows)
        self.further.append(Table(table, ", ".join([columns, *same]), whole))

    def tokens(self, names: list[str], first: int = len(NAMED)) -> None:
        rows = ((Kind.TOKEN.stored(n), token_hash(one), one) for n, one in enumerate(names, first))
        times = {"created_at": CREATED, "expires_at": NEVER}
        owner = {"user_id": user(self.manager), "kind": "PERSONAL", "is_read_only": False}
        self.add("tokens", "id, hash, name", rows, **owner, **times)

    def groups(self, count: int, members: Iterable[int]) -> range:
        numbers = range(len(self.data.groups), len(self.data.groups) + count)
        self.data.groups += [f"group{number}" for number in numbers]
        self.data.memberships += [(number, one) for one in members for number in numbers]
        return numbers

    def corpora(self, count: int, is_public: bool = False) -> range:
        numbers = range(len(self.data.corpora), len(self.data.corpora) + count)
        self.data.corpora += [Item(self.manager, is_public, f"Corpus {n}", "") for n in numbers]
        self.data.corpus_grants += grants(numbers, Kind.USER, [self.manager], ALL)
        return numbers

    def documents(self, count: int, is_public: bool = False, is_managed: bool = True) -> range:
        numbers = range(len(self.data.documents), len(self.data.documents) + count)
        self.data.documents += [Item(self.manager, is_public, f"Deed {n}", "") for n in numbers]
        if is_managed:
            self.data.document_grants += grants(numbers, Kind.USER, [self.manager], ALL)
        return numbers

    def place(self, documents: Iterable[int], corpora: Iterable[int], maker: int) -> None:
        rows = [(corpus(holder), document(one)) for holder in corpora for one in documents]
        self.add("corpus_documents", "corpus_id, document_id", rows, added_by=user(maker))

    def contents(self, *statements: str) -> Contents:
        return Contents(tables(self.data) + self.further, statements)


def grants(
    targets: Iterable[int], kind: Kind, grantees: Iterable[int], permissions: int = READ
) -> list[Grant]:
    return [Grant(target, kind, one, permissions) for target in targets for one in grantees]


def ids(kind: Kind, count: int, first: int = 0) -> Iterator[Row]:
    return ((kind.stored(number),) for number in range(first, first + count))


def office(scale: int) -> Contents:
    """10,000 documents, 1,000 users, 400 corpora, 200 groups and 20,000 audit entries."""
    scene = Builder(1_000 * scale)
    data, manager = scene.data, scene.manager
    team = scene.crowd[: 100 * scale]
    scene.groups(1, [MEMBER, *team])
    scene.groups(1, scene.crowd)
    scene.groups(1, [BORROWER])
    scene.groups(100, [JOINER])
    network = scene.groups(50 * scale, [NETWORKER])
    scene.groups(50 * scale, [])

    scene.corpora(FIRST_HOLDER)
    holders, others = scene.corpora(30 * scale), scene.corpora(70 * scale)
    data.corpus_grants += grants([SHARED], Kind.GROUP, [READERS])
    for stewards, managed in zip(network[: 10 * scale], others, strict=False):
        data.corpus_grants += grants([managed], Kind.GROUP, [stewards], ALL)
    wide = scene.corpora(300)
    data.corpus_grants += grants(wide, Kind.GROUP, scene.groups(1, team))
    data.owning_corpora = {number: data.corpora[number] for number in (OWNING, BORROWING)}
    data.corpus_grants += grants([SHARED, *holders], Kind.GROUP, [TEAM])
    data.corpus_grants += grants([OWNING], Kind.USER, [COLLEAGUE, *scene.crowd[: 200 * scale]])
    data.corpus_grants += grants([ARCHIVE, *others], Kind.USER, [READER])
    data.corpus_grants += grants([JOINED], Kind.USER, [JOINER])

    scene.documents(ONLY + 1)
    owned = scene.documents(2_000 * scale, is_managed=False)
    shared, archived = scene.documents(2_000 * scale), scene.documents(2_000 * scale)
    loose = scene.documents(4_000 * scale)
    scene.documents(PAGE, is_managed=False)
    data.owner_of = dict.fromkeys(owned, OWNING)
    scene.place([BUSY, *shared], [SHARED], manager)
    scene.place(archived, [ARCHIVE], manager)
    scene.place([SPREAD], holders, manager)
    scene.place([PLACED], holders[1:], MEMBER)
    scene.place([WIDE], wide, manager)
    for holder in (BORROWING, others[0]):
        scene.place(loose[: 1_000 * scale], [holder], manager)
    data.document_grants += grants([SPREAD, PLACED, *shared[::10]], Kind.USER, [MEMBER])
    data.document_grants += grants(archived, Kind.USER, [READER])
    data.document_grants += grants([ONLY], Kind.USER, [JOINER])
    data.document_grants += grants([BUSY], Kind.GROUP, network)

    scene.tokens([f"token{number}" for number in range(1_000 * scale)], first=len(NAMED) + 1)
    add_remarks(scene, scale)
    add_revisions(scene, 1_000 * scale)
    add_requests(scene, 1_000 * scale, team)
    add_trash(scene, 1_000 * scale)
    add_audit_log(scene, 20_000 * scale)
    return scene.contents()


def add_remarks(scene: Builder, scale: int) -> None:
    count = 1_000 * scale
    note = {"creator_id": user(scene.manager), "text": "Agreed."}
    times = {"created_at": CREATED, "updated_at": CREATED}
    busy, shared = {"document_id": document(BUSY)}, {"corpus_id": corpus(SHARED)}
    labels = ((Kind.LABEL.stored(n), f"label{n}") for n in range(20 * scale))
    scene.add("labels", "id, name", labels, **shared, is_retired=False)
    # Only the newest have the second label and the second page.
    marks = (
        (Kind.ANNOTATION.stored(n), Kind.LABEL.stored(is_new), 1 + is_new)
        for n in range(count)
        for is_new in [n >= count - PAGE]
    )
    scene.add("annotations", "id, label_id, page", marks, **shared, **busy, **note, **times)
    # The threads are on the first annotation, and the replies in the first thread.
    for start, under in [
        (0, {"annotation_id": Kind.ANNOTATION.stored(0)}),
        (2 * count, {"parent_id": Kind.COMMENT.stored(0)}),
    ]:
        rows = ids(Kind.COMMENT, count, start)
        scene.add("comments", "id", rows, **under, **shared, **busy, **note, **times)
    scene.add("comments", "id", ids(Kind.COMMENT, count, count), **shared, **note, **times)
    scene.add("notes", "id", ids(Kind.NOTE, count), **busy, **note, **times)


def add_revisions(scene: Builder, count: int) -> None:
    empty, author = sha256(b"").hexdigest(), user(scene.manager)
    scene.add("revision_texts", "document_id, sha256, text", [(document(BUSY), empty, "")])
    scene.add(
        "revisions",
        "id, version, title",
        ((Kind.REVISION.stored(n), n + 1, f"Draft {n}") for n in range(count)),
        document_id=document(BUSY),
        author_id=author,
        created_at=CREATED,
        replacer_id=author,
        replaced_at=CREATED,
        purge_at=CREATED,
        description_sha256=empty,
    )


def add_requests(scene: Builder, declined: int, team: range) -> None:
    """An open one from each of the team, and then the member's declined ones."""
    asked = [(one, "OPEN") for one in team] + [(MEMBER, "DECLINED")] * declined
    scene.add(
        "access_requests",
        "id, requester_id, status",
        ((Kind.REQUEST.stored(n), user(one), status) for n, (one, status) in enumerate(asked)),
        corpus_id=corpus(SHARED),
        permissions=UPDATE,
        reason="Audit",
        reply="",
        created_at=CREATED,
    )


def add_trash(scene: Builder, count: int) -> None:
    first, item = len(scene.data.documents), Item(scene.manager, False, "Draft", "")
    numbers, manager = range(first, first + count), user(scene.manager)
    scene.add(
        "documents", ITEM, (item_row(Kind.DOCUMENT, n, item) for n in numbers), is_trashed=True
    )
    trashed = list(ids(Kind.DOCUMENT, count, first))
    scene.add("document_texts", "document_id", trashed, searchable="", text="")
    scene.add(
        "trash",
        "object_id, root_id, deleted_at, slug",
        ((document(n), document(n), microseconds(n), f"draft-{n}") for n in numbers),
        deleter_id=manager,
        is_purged=False,
        lacks_terms=False,
        is_public=False,
        purge_at=CREATED,
    )
    scene.add("trashed_grants", GRANT, ((*row, manager, NEVER, ALL, True) for row in trashed))


def add_audit_log(scene: Builder, count: int) -> None:
    """Half are about SHARED and half are grants, but only the oldest page is both."""

    def entry(number: int) -> Row:
        is_grant = number < PAGE or number % 2
        target = SHARED if number < PAGE or not is_grant else ARCHIVE
        action = "grant.change" if is_grant else "corpus.update"
        return Kind.ENTRY.stored(number), microseconds(number), action, Kind.CORPUS.shown(target)

    rows = map(entry, [*range(count), *range(RECENT, RECENT + PAGE)])
    same = {"actor_id": user(scene.manager), "target_name": "Corpus", "searchable": "corpus"}
    scene.add("audit_entries", "id, at, action, target", rows, **same)


def published(scale: int) -> Contents:
    """A public corpus of 2,000 public documents with long descriptions, and 1,000 users."""
    scene = Builder(1_000 * scale)
    corpora = scene.corpora(1, is_public=True)
    scene.place(scene.documents(2_000 * scale, is_public=True), corpora, scene.manager)
    return scene.contents(f"UPDATE documents SET description = '{'Whereas. ' * 450}'")


def private(scale: int) -> Contents:
    """2,000 documents, each shared with one of 200 users, so that the whole report is linear."""
    scene = Builder(200 * scale)
    for number in scene.documents(2_000 * scale):
        scene.data.document_grants += grants([number], Kind.USER, [scene.crowd[number // 10]])
    return scene.contents()


def roles(scale: int) -> Contents:
    """90 roles, 50 capabilities, and 1,000 users who each have a role and an external group.

    The member holds 60 of the roles: a third directly, a third through groups, and a third because
    the first implies them. The provider reports 100 groups for them.
    """
    scene = Builder(1_000 * scale)
    keys = [f"role{number}" for number in range(90 * scale)]
    names = [f"app.can{number}" for number in range(50 * scale)]
    direct, by_group, implied = (keys[n * 20 * scale : (n + 1) * 20 * scale] for n in range(3))
    scene.add("app_capabilities", "name", zip(names), description="")
    rows = ((key, key, names[n % len(names)]) for n, key in enumerate(keys))
    scene.add("roles", "key, name, app_capabilities", rows, description="", capabilities="")
    scene.add("role_implications", "implied_key", zip(implied), role_key=keys[0])
    groups = map(group, scene.groups(len(by_group), [MEMBER]))
    scene.add("group_roles", "group_id, role_key", zip(groups, by_group, strict=True))
    held = [(MEMBER, key) for key in direct] + [(n, keys[n % len(keys)]) for n in scene.crowd]
    scene.add(
        "role_grants",
        "id, user_id, role_key",
        (
            (Kind.ROLE_GRANT.stored(n), user(holder), key)
            for n, (holder, key) in enumerate(held, scene.manager + 1)
        ),
        source="MANUAL",
        granted_by=user(SUPERUSER),
        created_at=CREATED,
        expires_at=NEVER,
    )
    reported = [(user(n), f"unit{n // 10}") for n in scene.crowd]
    reported += [(user(MEMBER), f"club{n}") for n in range(100 * scale)]
    scene.add("external_memberships", "user_id, external_group", reported)
    mapped = ((Kind.MAPPING.stored(n), f"unit{n}") for n in range(100 * scale))
    scene.add("group_mappings", "id, external_group", mapped, role_key=keys[-1], created_at=CREATED)
    return scene.contents()
