"""The careful way: one prefetch a page, index scans that stop early, no text and no idle count."""

from functools import cache, cached_property
from typing import Any

from django.contrib.auth.models import Permission, User
from django.db import models
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import RowNumber
from guardian.core import ObjectPermissionChecker

from .access import Access, Page, Window, actions
from .models import GRANTS, Corpus, Document, Item, Link

COLUMNS = ("title", "is_public")
RELATED_COLUMNS = {
    "creator": ["creator__username"],
    "file": ["file__name", "file__content_type", "file__size"],
}


@cache
def read_permission(model_name: str) -> int:
    return Permission.objects.get(codename=f"read_{model_name}").pk


class Tuned(Access):
    def __init__(self, user: User) -> None:
        super().__init__(user)
        self.checker = ObjectPermissionChecker(user)
        # Rows that were listed, and whose permissions nobody has asked for yet.
        self.unchecked: dict[type[Item], list[Item]] = {}
        self.listed_corpora: list[Item] = []
        self.nested: dict[Window, dict[int, list[Item]]] = {}

    @cached_property
    def groups(self) -> list[int]:
        memberships = User.groups.through.objects.filter(user=self.user)
        return list(memberships.values_list("group_id", flat=True))

    def granted(self, item: Item) -> set[str]:
        if rows := self.unchecked.pop(type(item), None):
            self.checker.prefetch_perms(rows)  # type: ignore[arg-type]  # It takes lists too.
        return actions(self.checker.get_perms(item))

    def find(self, model: type[Item], pk: int) -> Item | None:
        found = self.listed(list(model._default_manager.only(*COLUMNS).filter(pk=pk)))
        return found[0] if found and self.held(found[0]) else None

    def load(self, model: type[Item], pks: list[int]) -> dict[int, Item]:
        found = super().load(model, pks)
        self.listed(list(found.values()))
        return found

    def corpora(self, window: Window) -> Page:
        def fetch() -> list[Item]:
            self.listed_corpora = self.fetch(Corpus, window)
            return self.listed_corpora

        return Page(window.first, fetch, lambda: self.count(Corpus, window))

    def documents(self, window: Window) -> Page:
        return Page(
            window.first, lambda: self.fetch(Document, window), lambda: self.count(Document, window)
        )

    def documents_in(self, corpus: Corpus, window: Window) -> Page:
        def fetch() -> list[Item]:
            pages = self.nested.setdefault(window, {})
            if corpus.pk not in pages:
                siblings = self.listed_corpora if corpus in self.listed_corpora else [corpus]
                pages |= self.fetch_in(list(siblings), window)
            return pages[corpus.pk]

        return Page(window.first, fetch, lambda: self.links([corpus], window).count())

    def listed(self, rows: list[Item]) -> list[Item]:
        if rows:
            self.unchecked.setdefault(type(rows[0]), []).extend(rows)
        return rows

    def grants(self, model: type[Item]) -> list[QuerySet[Any]]:
        """The rows that give READ: the user's, and their groups'."""
        read = read_permission(model._meta.model_name)
        to_users, to_groups = GRANTS[model]
        return [
            to_users.objects.filter(permission=read, user=self.user),
            to_groups.objects.filter(permission=read, group__in=self.groups),
        ]

    def sources(self, model: type[Item]) -> list[tuple[QuerySet[Any], str]]:
        """Each way to see an item, with the column that holds its key."""
        public = model._default_manager.filter(is_public=True)
        return [(public, "id"), *((rows, "content_object_id") for rows in self.grants(model))]

    def visible_keys(self, model: type[Item]) -> QuerySet[Any]:
        first, *others = (rows.values_list(key) for rows, key in self.sources(model))
        return first.union(*others)

    def matching(self, model: type[Item], window: Window) -> QuerySet[Any]:
        items: QuerySet[Any] = model._default_manager.all()
        if window.search:
            items = items.filter(searchable__contains=window.search)
        return items if self.user.is_superuser else items.filter(pk__in=self.visible_keys(model))

    def count(self, model: type[Item], window: Window) -> int:
        if window.search or self.user.is_superuser:
            return self.matching(model, window).count()
        return self.visible_keys(model).count()

    def fetch(self, model: type[Item], window: Window) -> list[Item]:
        limit = window.first + 1
        if window.search or self.user.is_superuser:
            items = self.matching(model, window).filter(pk__gt=window.after)
        else:
            # A page from each source, merged: a filter on their union would read all of it.
            keys: set[int] = set()
            for rows, key in self.sources(model):
                later = rows.filter(**{f"{key}__gt": window.after}).order_by(key)
                keys.update(later.values_list(key, flat=True).distinct()[:limit])
            items = model._default_manager.filter(pk__in=sorted(keys)[:limit])
        columns = list(COLUMNS)
        for relation in window.related:
            items = items.select_related(relation)
            columns += RELATED_COLUMNS[relation]
        return self.listed(list(items.only(*columns).order_by("pk")[:limit]))

    def links(self, corpora: list[Item], window: Window) -> QuerySet[Link]:
        links = Link.objects.filter(corpus__in=[corpus.pk for corpus in corpora])
        if window.search:
            links = links.filter(document__searchable__contains=window.search)
        lending = [corpus for corpus in corpora if self.granted(corpus)]
        if len(lending) == len(corpora):
            return links
        visible = Q(corpus__in=lending) | Q(document__is_public=True)
        for rows in self.grants(Document):
            visible |= Q(Exists(rows.filter(content_object=OuterRef("document_id"))))
        return links.filter(visible)

    def fetch_in(self, corpora: list[Item], window: Window) -> dict[int, list[Item]]:
        """A page for each corpus, in two statements."""
        limit = window.first + 1
        links = self.links(corpora, window).filter(document__gt=window.after)
        if len(corpora) == 1:
            links = links.order_by("document_id")[:limit]
        else:
            place = models.Window(RowNumber(), partition_by="corpus_id", order_by="document_id")
            links = links.annotate(place=place).filter(place__lte=limit)
        pairs = sorted(links.values_list("corpus_id", "document_id"))
        documents = Document.objects.only(*COLUMNS).in_bulk([document for _, document in pairs])
        self.listed(list(documents.values()))
        pages: dict[int, list[Item]] = {corpus.pk: [] for corpus in corpora}
        for corpus, document in pairs:
            pages[corpus].append(documents[document])
        return pages
