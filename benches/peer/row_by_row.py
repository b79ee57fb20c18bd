"""The common way: guardian's shortcuts, asked again for each row."""

from typing import Any

from django.db.models import QuerySet
from guardian.shortcuts import get_objects_for_user, get_perms

from .access import Access, Page, Window, actions
from .models import Corpus, Document, Item


class RowByRow(Access):
    def granted(self, item: Item) -> set[str]:
        return actions(get_perms(self.user, item))

    def find(self, model: type[Item], pk: int) -> Item | None:
        item = model._default_manager.filter(pk=pk).first()
        return item if item and self.held(item) else None

    def corpora(self, window: Window) -> Page:
        return page(self.visible(Corpus), window)

    def documents(self, window: Window) -> Page:
        return page(self.visible(Document), window)

    def documents_in(self, corpus: Corpus, window: Window) -> Page:
        documents = Document.objects.all() if self.granted(corpus) else self.visible(Document)
        return page(documents.filter(link__corpus=corpus), window)

    def visible(self, model: type[Item]) -> QuerySet[Any]:
        codename = f"read_{model._meta.model_name}"
        granted = get_objects_for_user(self.user, codename, model, accept_global_perms=False)
        return granted | model._default_manager.filter(is_public=True)


def page(items: QuerySet[Any], window: Window) -> Page:
    if window.search:
        items = items.filter(searchable__contains=window.search)
    # Whether or not it is selected, as graphene-django's connection field does.
    count = items.count()
    rows = items.filter(pk__gt=window.after).order_by("pk")[: window.first + 1]
    return Page(window.first, lambda: list(rows), lambda: count)
