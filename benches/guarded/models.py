"""Corpora and documents, and a model that the import has no place for."""

from django.contrib.auth.models import AbstractUser
from django.db import models
from guardian.models import GroupObjectPermissionBase, UserObjectPermissionBase

from . import VERBS
from .settings import AUTH_USER_MODEL, HAS_DIRECT_TABLES, HAS_OWN_USER, SIGNS_IN_BY_EMAIL, SPELLING


class User(AbstractUser):
    USERNAME_FIELD = "email" if SIGNS_IN_BY_EMAIL else "username"

    class Meta:
        abstract = not HAS_OWN_USER


class Item(models.Model):
    title = models.CharField(max_length=1024)
    creator = models.ForeignKey(AUTH_USER_MODEL, models.PROTECT)
    is_public = models.BooleanField()
    created = models.DateTimeField()
    deleted_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True
        default_permissions = tuple(VERBS[SPELLING])


class Document(Item):
    text = models.TextField()


class Corpus(Item):
    documents = models.ManyToManyField(Document)


class Invoice(Item):
    # Django writes `Infinity`, which is not JSON.
    ceiling = models.FloatField(default=float("inf"))


class CorpusUserObjectPermission(UserObjectPermissionBase):
    content_object = models.ForeignKey(Corpus, models.CASCADE)

    class Meta:
        abstract = not HAS_DIRECT_TABLES


class CorpusGroupObjectPermission(GroupObjectPermissionBase):
    content_object = models.ForeignKey(Corpus, models.CASCADE)

    class Meta:
        abstract = not HAS_DIRECT_TABLES


class DocumentUserObjectPermission(UserObjectPermissionBase):
    content_object = models.ForeignKey(Document, models.CASCADE)

    class Meta:
        abstract = not HAS_DIRECT_TABLES


# Guardian finds a direct table by its keys, whatever it is called.
class DocumentSharedWithGroup(GroupObjectPermissionBase):
    content_object = models.ForeignKey(Document, models.CASCADE)

    class Meta:
        abstract = not HAS_DIRECT_TABLES
