"""The dataset as rows of Corpusgate's tables."""

from collections.abc import Iterator
from hashlib import sha256
from zlib import crc32

from .dataset import SUPERUSER, Dataset, File, Grant, Item, token_hash
from .engines import Row, Table
from .ids import Kind

CREATED = 1_767_225_600_000_000
NEVER = 2**63 - 1
ITEM = "id, creator_id, is_public, slug, title, description, created_at, updated_at"
SETTINGS = "document_policy, read_access, write_access, upload_access"
GRANT = "object_id, grantee_id, expires_at, permissions, is_approved"


def searchable(*parts: str) -> str:
    """Generated text is single-spaced ASCII, so folding it only lowers it."""
    return "\n".join(parts).lower()


def item_row(kind: Kind, number: int, item: Item) -> Row:
    creator, slug = Kind.USER.stored(item.creator), f"item-{number}"
    # A second apart, and last changed in an order that has nothing to do with that.
    created = CREATED + number * 1_000_000
    times = created, created + crc32(slug.encode()) * 10_000
    return kind.stored(number), creator, item.is_public, slug, item.title, "", *times


def file_row(number: int, file: File) -> Row:
    ids, digest = (Kind.FILE.stored(number), Kind.DOCUMENT.stored(number)), sha256(file.content)
    return *ids, file.name, file.content_type, len(file.content), digest.hexdigest(), CREATED


def extracted(data: Dataset) -> Iterator[Table]:
    """The files are scans that have been read, so no server extracts them while it is timed."""
    if data.files:
        rows = ((Kind.DOCUMENT.stored(n), "ABSENT", "") for n in data.files)
        yield Table("extracted_texts", "document_id, status, text", rows)


def grant_rows(kind: Kind, grants: list[Grant]) -> Iterator[Row]:
    for target, grantee_kind, grantee, permissions in grants:
        yield kind.stored(target), grantee_kind.stored(grantee), NEVER, permissions, True


def tables(data: Dataset) -> list[Table]:
    user, group = Kind.USER.stored, Kind.GROUP.stored
    corpus, document = Kind.CORPUS.stored, Kind.DOCUMENT.stored
    users = [(user(n), name, name, True, CREATED) for n, name in enumerate(data.users)]
    groups = [(group(n), name, name) for n, name in enumerate(data.groups)]
    roles = ["core.admin" if n == SUPERUSER else "core.author" for n in range(len(users))]
    settings = ("OVERRIDE", "ANONYMOUS", "ANONYMOUS", "ANONYMOUS")
    corpora = dict(enumerate(data.corpora)) | data.owning_corpora
    documents = dict(enumerate(data.documents)) | data.owned_documents
    owners = {n: corpus(owner) for n, owner in data.owner_of.items()}
    metadata = {n: f'{{"stage":"{stage}"}}' for n, stage in data.stages.items()}
    links = dict(enumerate(data.corpus_of)) | data.owner_of
    return [
        Table("grantees", "id", (row[:1] for row in [*users, *groups])),
        Table("users", "id, username, name_key, is_active, created_at", users),
        Table("user_groups", "id, name, name_key", groups),
        Table(
            "memberships", "group_id, user_id", ((group(g), user(u)) for g, u in data.memberships)
        ),
        Table(
            "role_grants",
            "id, user_id, role_key, source, created_at, expires_at",
            (
                (Kind.ROLE_GRANT.stored(n), user(n), role, "DEFAULT", CREATED, NEVER)
                for n, role in enumerate(roles)
            ),
        ),
        Table(
            "tokens",
            "id, user_id, kind, hash, name, is_read_only, created_at, expires_at",
            (
                (
                    Kind.TOKEN.stored(n),
                    user(n),
                    "PERSONAL",
                    token_hash(name),
                    name,
                    False,
                    CREATED,
                    NEVER,
                )
                for n, name in enumerate(data.token_holders)
            ),
        ),
        Table(
            "corpora",
            f"{ITEM}, {SETTINGS}, searchable, owns_documents",
            (
                (
                    *item_row(Kind.CORPUS, n, item),
                    *settings,
                    searchable(item.title, "", ""),
                    n in data.owning_corpora,
                )
                for n, item in corpora.items()
            ),
        ),
        Table(
            "documents",
            f"{ITEM}, owner_corpus_id, metadata",
            (
                (*item_row(Kind.DOCUMENT, n, item), owners.get(n), metadata.get(n))
                for n, item in documents.items()
            ),
        ),
        Table(
            "document_texts",
            "document_id, searchable, text",
            (
                (document(n), searchable(item.title, "", item.text), item.text)
                for n, item in documents.items()
            ),
        ),
        Table(
            "files",
            "id, document_id, name, content_type, size, sha256, uploaded_at",
            (file_row(n, file) for n, file in data.files.items()),
        ),
        Table(
            "file_contents",
            "id, document_id, sha256",
            ((*row[:2], row[5]) for row in map(file_row, data.files, data.files.values())),
        ),
        Table(
            "file_chunks",
            "file_id, position, content",
            ((Kind.FILE.stored(n), 0, file.content) for n, file in data.files.items()),
        ),
        *extracted(data),
        Table(
            "corpus_documents",
            "corpus_id, document_id, added_by",
            ((corpus(c), document(d), user(documents[d].creator)) for d, c in links.items()),
        ),
        Table(
            "corpus_grants", GRANT, grant_rows(Kind.CORPUS, data.corpus_grants + data.owning_grants)
        ),
        Table("document_grants", GRANT, grant_rows(Kind.DOCUMENT, data.document_grants)),
    ]
