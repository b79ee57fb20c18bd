"""The tables, which both variants share. Guardian's have direct foreign keys."""

from typing import Any

from django.contrib.auth.models import User
from django.db import models
from guardian.models import GroupObjectPermissionBase, UserObjectPermissionBase

# Django makes a permission named `<action>_<model>` of each.
ACTIONS = ("create", "read", "update", "remove", "comment", "publish", "permission")


class Token(models.Model):
    user = models.ForeignKey(User, models.CASCADE)
    digest = models.CharField(max_length=64, unique=True)


class Item(models.Model):
    creator = models.ForeignKey(User, models.PROTECT)
    is_public = models.BooleanField()
    title = models.TextField()
    # Not stored: the corpus through which a request reached this.
    context: "Corpus | None" = None

    class Meta:
        abstract = True
        default_permissions = ACTIONS
        indexes = [
            models.Index(
                fields=["id"], condition=models.Q(is_public=True), name="peer_public_%(class)s"
            )
        ]


class Corpus(Item):
    pass


class Document(Item):
    text = models.TextField()
    searchable = models.TextField()


class File(models.Model):
    """The content would be in a storage, as Django keeps it."""

    document = models.OneToOneField(Document, models.CASCADE, primary_key=True)
    name = models.TextField()
    content_type = models.TextField()
    size = models.IntegerField()


class Link(models.Model):
    corpus = models.ForeignKey(Corpus, models.CASCADE, db_index=False)
    document = models.ForeignKey(Document, models.CASCADE)

    class Meta:
        unique_together = [("corpus", "document")]


class UserGrant(UserObjectPermissionBase):
    class Meta(UserObjectPermissionBase.Meta):
        abstract = True
        # Guardian's own unique index leads with the holder; this serves a page's prefetch.
        indexes = [models.Index(fields=["content_object", "user", "permission"])]


class GroupGrant(GroupObjectPermissionBase):
    class Meta(GroupObjectPermissionBase.Meta):
        abstract = True
        indexes = [models.Index(fields=["content_object", "group", "permission"])]


class CorpusUserGrant(UserGrant):
    content_object = models.ForeignKey(Corpus, models.CASCADE, db_index=False)


class CorpusGroupGrant(GroupGrant):
    content_object = models.ForeignKey(Corpus, models.CASCADE, db_index=False)


class DocumentUserGrant(UserGrant):
    content_object = models.ForeignKey(Document, models.CASCADE, db_index=False)


class DocumentGroupGrant(GroupGrant):
    content_object = models.ForeignKey(Document, models.CASCADE, db_index=False)


GRANTS: dict[type[Item], tuple[Any, Any]] = {
    Corpus: (CorpusUserGrant, CorpusGroupGrant),
    Document: (DocumentUserGrant, DocumentGroupGrant),
}
