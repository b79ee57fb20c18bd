"""The GraphQL schema. The request's `access` decides which variant answers."""

from collections.abc import Iterator
from typing import Any

import graphene
from django.contrib.auth import models as auth
from graphene import ID, Boolean, Field, Int, List, NonNull, ObjectType, ResolveInfo, String
from graphene_django import DjangoObjectType

from bench.ids import Kind, number_at, number_of

from . import models
from .access import Access, Page, Window
from .models import ACTIONS, Item

Permission = graphene.Enum("Permission", [(f"CAN_{action.upper()}", action) for action in ACTIONS])
PermissionType = graphene.Enum(
    "PermissionType",
    [("DELETE" if action == "remove" else action.upper(), action) for action in ACTIONS],
)


def list_of(item: Any) -> Any:
    return NonNull(List(NonNull(item)))


def access(info: ResolveInfo) -> Access:
    found: Access = info.context.access
    return found


def kind_of(item: Item) -> Kind:
    return Kind.DOCUMENT if isinstance(item, models.Document) else Kind.CORPUS


def cursor_of(item: Item) -> str:
    return kind_of(item).cursor(item.pk)


def relations(info: ResolveInfo) -> tuple[str, ...]:
    """Those that are selected anywhere below this field, as a query optimizer finds them."""

    def names(node: Any) -> Iterator[str]:
        for one in node.selection_set.selections if node.selection_set else ():
            if one.kind == "field":
                yield one.name.value
            yield from names(
                info.fragments[one.name.value] if one.kind == "fragment_spread" else one
            )

    return tuple(sorted({"creator", "file"}.intersection(names(info.field_nodes[0]))))


def window(first: int = 50, after: str | None = None, text_search: str | None = None) -> Window:
    return Window(first, number_at(after) if after else -1, text_search and text_search.lower())


class PageInfo(ObjectType):
    has_next_page = Boolean(required=True)
    end_cursor = String()

    @staticmethod
    def resolve_has_next_page(page: Page, _: ResolveInfo) -> bool:
        return len(page.rows) > page.size

    @staticmethod
    def resolve_end_cursor(page: Page, _: ResolveInfo) -> str | None:
        rows = page.rows[: page.size]
        return cursor_of(rows[-1]) if rows else None


class Connection(ObjectType):
    page_info = Field(NonNull(PageInfo), resolver=lambda page, _: page)
    total_count = Int(required=True, resolver=lambda page, _: page.count())

    @staticmethod
    def resolve_nodes(page: Page, _: ResolveInfo) -> list[Item]:
        rows = page.rows[: page.size]
        for row in rows:
            row.context = page.context
        return rows


class Permissioned:
    id = ID(required=True)
    my_permissions = Field(list_of(Permission))

    @staticmethod
    def resolve_id(item: Item, _: ResolveInfo) -> str:
        return kind_of(item).shown(item.pk)

    @staticmethod
    def resolve_my_permissions(item: Item, info: ResolveInfo) -> list[str]:
        return access(info).held(item, item.context)


class User(DjangoObjectType):
    id = ID(required=True, resolver=lambda user, _: Kind.USER.shown(user.pk))

    class Meta:
        model = auth.User
        fields = ("id", "username")


class DocumentFile(DjangoObjectType):
    class Meta:
        model = models.File
        fields = ("name", "content_type", "size")


class Document(Permissioned, DjangoObjectType):
    # Plain fields, since graphene-django's own for a relation may fetch each row again.
    creator = Field(NonNull(User))
    file = Field(DocumentFile)

    class Meta:
        model = models.Document
        fields = ("id", "title", "is_public")


class DocumentEdge(ObjectType):
    cursor = String(required=True, resolver=lambda item, _: cursor_of(item))
    node = Field(NonNull(Document), resolver=lambda item, _: item)


class DocumentConnection(Connection):
    nodes = Field(list_of(Document))
    edges = Field(list_of(DocumentEdge), resolver=Connection.resolve_nodes)


def documents_field(**more: Any) -> Any:
    return Field(
        NonNull(DocumentConnection), first=Int(), after=String(), text_search=String(), **more
    )


class Corpus(Permissioned, DjangoObjectType):
    documents = documents_field()

    class Meta:
        model = models.Corpus
        fields = ("id", "title", "is_public")

    @staticmethod
    def resolve_documents(corpus: models.Corpus, info: ResolveInfo, **paging: Any) -> Page:
        page = access(info).documents_in(corpus, window(**paging))
        page.context = corpus
        return page


class CorpusConnection(Connection):
    nodes = Field(list_of(Corpus))


class Query(ObjectType):
    document = Field(Document, id=ID(required=True))
    documents = documents_field(in_corpus_with_id=ID())
    corpuses = Field(NonNull(CorpusConnection), first=Int(), after=String())

    @staticmethod
    def resolve_document(_: None, info: ResolveInfo, id: str) -> Item | None:
        return access(info).find(models.Document, number_of(id))

    @staticmethod
    def resolve_documents(
        _: None, info: ResolveInfo, in_corpus_with_id: str | None = None, **paging: Any
    ) -> Page:
        if in_corpus_with_id is None:
            return access(info).documents(window(**paging)._replace(related=relations(info)))
        corpus = access(info).find(models.Corpus, number_of(in_corpus_with_id))
        if not isinstance(corpus, models.Corpus):
            raise LookupError("no such corpus")
        return Corpus.resolve_documents(corpus, info, **paging)

    @staticmethod
    def resolve_corpuses(_: None, info: ResolveInfo, **paging: Any) -> Page:
        return access(info).corpora(window(**paging))


class PermissionChange(ObjectType):
    objects = Field(list_of(Document))


class Mutation(ObjectType):
    set_permissions = Field(
        NonNull(PermissionChange),
        object_ids=list_of(ID),
        grantee_id=ID(required=True),
        permissions=list_of(PermissionType),
    )

    @staticmethod
    def resolve_set_permissions(
        _: None, info: ResolveInfo, object_ids: list[str], grantee_id: str, permissions: list[Any]
    ) -> dict[str, list[Item]]:
        pks = [number_of(shown) for shown in object_ids]
        wanted = {permission.value for permission in permissions}
        return {"objects": access(info).set_permissions(pks, number_of(grantee_id), wanted)}


schema = graphene.Schema(query=Query, mutation=Mutation)
