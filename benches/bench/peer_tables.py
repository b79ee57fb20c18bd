"""The dataset as rows of the peer's tables. A primary key is the thing's number."""

from collections.abc import Iterator

from .dataset import ACTIONS, NAMED_USERS, SUPERUSER, Dataset, Grant, token_hash
from .engines import Row, Table
from .ids import Kind
from .tables import searchable

# What Django has no portable way to declare.
POSTGRES_TEXT_INDEX = """
    CREATE EXTENSION IF NOT EXISTS pg_trgm;
    CREATE INDEX peer_document_text ON peer_document USING gin (searchable gin_trgm_ops)
"""


def grant_table(model: str, kind: Kind, grants: list[Grant], permissions: dict[str, int]) -> Table:
    """Guardian keeps a row for each permission, and users apart from groups."""
    ids = [permissions[f"{action}_{model}"] for action in ACTIONS]

    def rows() -> Iterator[Row]:
        for grant in grants:
            if grant.kind == kind:
                for bit, permission in enumerate(ids):
                    if grant.permissions >> bit & 1:
                        yield grant.target, grant.grantee, permission

    holder = kind.name.lower()
    return Table(
        f"peer_{model}{holder}grant", f"content_object_id, {holder}_id, permission_id", rows()
    )


def tables(data: Dataset, permissions: dict[str, int]) -> list[Table]:
    """`permissions` holds the id of each codename."""
    return [
        Table(
            "auth_user",
            "id, username, is_superuser, is_staff, is_active, date_joined, "
            "password, first_name, last_name, email",
            (
                (n, name, n == SUPERUSER, False, True, "2026-01-01 00:00:00", "!", "", "", "")
                for n, name in enumerate(data.users)
            ),
        ),
        Table("auth_group", "id, name", enumerate(data.groups)),
        Table("auth_user_groups", "group_id, user_id", data.memberships),
        Table(
            "peer_token",
            "user_id, digest",
            ((n, token_hash(name).hex()) for n, name in enumerate(NAMED_USERS)),
        ),
        Table(
            "peer_corpus",
            "id, creator_id, is_public, title",
            ((n, item.creator, item.is_public, item.title) for n, item in enumerate(data.corpora)),
        ),
        Table(
            "peer_document",
            "id, creator_id, is_public, title, text, searchable",
            (
                (n, *item, searchable(item.title, "", item.text))
                for n, item in enumerate(data.documents)
            ),
        ),
        Table(
            "peer_file",
            "document_id, name, content_type, size",
            ((n, name, kind, len(content)) for n, (name, kind, content) in data.files.items()),
        ),
        Table("peer_link", "document_id, corpus_id", enumerate(data.corpus_of)),
        *(
            grant_table(model, kind, grants, permissions)
            for model, grants in (
                ("corpus", data.corpus_grants),
                ("document", data.document_grants),
            )
            for kind in (Kind.USER, Kind.GROUP)
        ),
    ]
