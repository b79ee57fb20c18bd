"""The environment picks the spelling of codenames, and guardian's kind of table."""

import os

SPELLING = os.environ.get("GUARDED_SPELLING", "django")
HAS_DIRECT_TABLES = os.environ.get("GUARDED_TABLES") == "direct"
# OpenContracts also has a user model of its own, and another name for the anonymous user.
HAS_OWN_USER = SPELLING == "opencontracts"
SIGNS_IN_BY_EMAIL = HAS_OWN_USER and HAS_DIRECT_TABLES

AUTH_USER_MODEL = "guarded.User" if HAS_OWN_USER else "auth.User"
ANONYMOUS_USER_NAME = "Anonymous" if HAS_OWN_USER else "AnonymousUser"
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
INSTALLED_APPS = ["django.contrib.contenttypes", "django.contrib.auth", "guardian", "guarded"]
# The database is always new, so tables are made straight from the models.
MIGRATION_MODULES = dict.fromkeys(["contenttypes", "auth", "guardian"])
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
AUTHENTICATION_BACKENDS = [
    "django.contrib.auth.backends.ModelBackend",
    "guardian.backends.ObjectPermissionBackend",
]
