"""The rule, and what each variant must supply to apply it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db import transaction
from guardian.shortcuts import assign_perm, get_user_perms, remove_perm

from .models import ACTIONS, Corpus, Document, Item

# A corpus never lends these.
CONTROL = {"publish", "permission"}


class Window(NamedTuple):
    first: int
    after: int
    search: str | None = None
    # The relations that will be asked of each row.
    related: tuple[str, ...] = ()


@dataclass
class Page:
    """Lazy, so that a query pays only for the parts that it selects."""

    size: int
    # Gives up to one row more than `size`.
    fetch: Callable[[], list[Item]]
    count: Callable[[], int]
    context: Corpus | None = None

    @cached_property
    def rows(self) -> list[Item]:
        return self.fetch()


def actions(codenames: list[str]) -> set[str]:
    return {codename.partition("_")[0] for codename in codenames}


class Access(ABC):
    """One user's view, for one request."""

    def __init__(self, user: User) -> None:
        self.user = user

    @abstractmethod
    def granted(self, item: Item) -> set[str]:
        """The actions granted to the user and to their groups."""

    @abstractmethod
    def find(self, model: type[Item], pk: int) -> Item | None:
        """The item, if the user can read it."""

    @abstractmethod
    def corpora(self, window: Window) -> Page: ...

    @abstractmethod
    def documents(self, window: Window) -> Page: ...

    @abstractmethod
    def documents_in(self, corpus: Corpus, window: Window) -> Page: ...

    def load(self, model: type[Item], pks: list[int]) -> dict[int, Item]:
        """Whether or not the user can read them."""
        return model._default_manager.only("is_public").in_bulk(pks)

    def held(self, item: Item, context: Corpus | None = None) -> list[str]:
        """In a corpus, this is the policy OVERRIDE."""
        held = self.granted(item)
        if context and (lent := self.granted(context)):
            held = lent - (CONTROL - held)
        return [
            action for action in ACTIONS if action in held or (action == "read" and item.is_public)
        ]

    @transaction.atomic
    def set_permissions(self, pks: list[int], grantee_pk: int, wanted: set[str]) -> list[Item]:
        """Unlike Corpusgate, keeps no audit log and does not protect the last manager."""
        grantee = User.objects.get(pk=grantee_pk)
        wanted = wanted | {"read"} if wanted else wanted
        documents = []
        for pk in pks:
            document = self.find(Document, pk)
            if document is None:
                raise LookupError("no such document")
            current = actions(list(get_user_perms(grantee, document)))
            if not self.granted(document) >= {"permission", *(current ^ wanted)}:
                raise PermissionError("not allowed")
            for action in wanted - current:
                assign_perm(f"{action}_document", grantee, document)
            for action in current - wanted:
                remove_perm(f"{action}_document", grantee, document)
            documents.append(document)
        return documents
