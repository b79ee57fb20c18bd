"""Fills the application, and writes its dumps and guardian's answers into a folder."""

import json
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from typing import Any

import django
from django.apps import apps
from django.contrib.auth import get_user_model
from django.contrib.auth.hashers import get_hasher, make_password
from django.core.management import call_command

from . import HASHERS, PASSWORD, VERBS
from .settings import SPELLING

READ, CREATE, UPDATE, *_ = verbs = list(VERBS[SPELLING])


def model(label: str) -> Any:
    return apps.get_model(label)


def permission(verb: str, name: str) -> Any:
    return model("auth.Permission").objects.get(codename=f"{verb}_{name}")


def hashed(algorithm: str) -> str:
    """At a low cost, since the server under test is not optimised."""
    hasher = get_hasher(algorithm)
    vars(hasher).update(iterations=1_000, rounds=4, work_factor=64)
    return make_password(PASSWORD, hasher=hasher)


def account(name: str, algorithm: str | None = None, **fields: bool) -> Any:
    accounts: Any = get_user_model().objects
    password = hashed(algorithm) if algorithm else make_password(None)
    email = f"person{accounts.count()}@example.com"
    return accounts.create(username=name, email=email, password=password, **fields)


def populate(random: Random) -> None:
    from guardian.shortcuts import assign_perm
    from guardian.utils import get_anonymous_user

    account("admin", HASHERS[0], is_superuser=True)
    users = [account(name, name) for name in HASHERS]
    users += [account(name) for name in ("Émile", "no.password")]
    users += [account("left", HASHERS[0], is_active=False), get_anonymous_user()]
    groups = [model("auth.Group").objects.create(name=f"Team {n}") for n in range(3)]
    for user in users:
        user.groups.set(random.sample(groups, random.randrange(3)))

    def make(name: str, count: int) -> list[Any]:
        start = datetime(2020, 1, 1, tzinfo=UTC)
        return [
            model(f"guarded.{name}").objects.create(
                title=f"{name} {n}",
                creator=random.choice(users[:-1]),
                is_public=n in (1, 3),
                deleted_at=start if n == 3 else None,
                created=start + timedelta(seconds=random.randrange(10**8)),
            )
            for n in range(count)
        ]

    corpora, documents, invoices = make("Corpus", 6), make("Document", 40), make("Invoice", 6)
    for corpus in corpora:
        corpus.documents.set(random.sample(documents, 10))
    for item in corpora + documents + invoices:
        for holder in random.sample(users + groups, 3):
            given = set(random.sample(verbs, random.randint(1, 3)))
            for verb in given | {READ} if holder in groups else given:
                assign_perm(f"{verb}_{item._meta.model_name}", holder, item)

    # A group that may change what its member cannot read.
    blind = model("auth.Group").objects.create(name="Blind")
    blind.user_set.add(account("blind"))
    assign_perm(f"{UPDATE}_document", blind, documents[0])
    # A generic row, which counts only without a direct table; and one that outlives its object.
    view, stale = permission(READ, "document"), account("stale")
    generic = model("guardian.UserObjectPermission")
    row = {"user": stale, "permission": view, "content_type": view.content_type}
    generic.objects.bulk_create(generic(**row, object_pk=pk) for pk in (documents[2].pk, 999))

    readers = model("auth.Group").objects.create(name="Readers")
    readers.permissions.add(permission(READ, "corpus"), permission(READ, "invoice"))
    readers.user_set.add(users[0])
    users[1].user_permissions.add(permission(UPDATE, "document"), permission(CREATE, "corpus"))


def answers() -> dict[str, Any]:
    from guardian.shortcuts import get_objects_for_user, get_perms
    from guardian.utils import get_anonymous_user

    kinds = [model("guarded.Corpus"), model("guarded.Document")]
    live = (item for kind in kinds for item in kind.objects.filter(deleted_at=None))
    items = {f"{item._meta.label_lower}:{item.pk}": item for item in live}

    def by_get_perms(user: Any) -> dict[str, list[str]]:
        return {key: [p.split("_")[0] for p in get_perms(user, it)] for key, it in items.items()}

    def by_lists(user: Any) -> dict[str, list[str]]:
        # A global add permission is about new objects, not about those that exist.
        listed: dict[str, set[Any]] = {verb: set() for verb in verbs}
        for verb in verbs:
            for kind in kinds:
                name = f"{verb}_{kind._meta.model_name}"
                listed[verb].update(
                    get_objects_for_user(user, name, kind, accept_global_perms=verb != CREATE)
                )
        return {key: [verb for verb in verbs if it in listed[verb]] for key, it in items.items()}

    accounts: Any = get_user_model().objects
    users = accounts.filter(is_active=True, is_superuser=False).exclude(pk=get_anonymous_user().pk)
    return {
        "get_perms": {user.username: by_get_perms(user) for user in users},
        "get_objects_for_user": {user.username: by_lists(user) for user in users},
        "objects": {
            key: {
                "title": item.title,
                "creator": {"username": item.creator.username},
                "createdAt": item.created.isoformat().replace("+00:00", "Z"),
                "isPublic": item.is_public,
            }
            for key, item in items.items()
        },
        "documents": {
            key: [f"guarded.document:{document.pk}" for document in item.documents.all()]
            for key, item in items.items()
            if isinstance(item, kinds[0])
        },
    }


def main(folder: Path) -> None:
    django.setup()
    call_command("migrate", run_syncdb=True, verbosity=0)
    populate(Random(1))
    (folder / "answers.json").write_text(json.dumps(answers()))
    for name, flags in {
        "plain.json": ["--indent", "2"],
        "natural.json.gz": ["--natural-foreign", "-e", "contenttypes", "-e", "auth.permission"],
        "primary.jsonl": ["--natural-foreign", "--natural-primary", "--format", "jsonl"],
    }.items():
        call_command("dumpdata", "--output", str(folder / name), *flags, verbosity=0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
