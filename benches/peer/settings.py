"""Production settings, with no middleware and the same durability as Corpusgate."""

import os
import secrets
from typing import Any
from urllib.parse import urlsplit


def database(address: str) -> dict[str, Any]:
    url = urlsplit(address)
    if url.scheme == "sqlite":
        return {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": address.removeprefix("sqlite://"),
            "OPTIONS": {
                "init_command": "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL",
                "transaction_mode": "IMMEDIATE",
                "timeout": 20,
            },
        }
    return {
        "ENGINE": "django.db.backends.postgresql",
        "NAME": url.path.lstrip("/"),
        "USER": url.username,
        "HOST": url.hostname,
        "PORT": url.port,
    }


DATABASES = {
    "default": database(os.environ.get("PEER_DATABASE_URL", "sqlite://:memory:"))
    | {"CONN_MAX_AGE": None}
}
SECRET_KEY = secrets.token_urlsafe()
ALLOWED_HOSTS = ["127.0.0.1"]
ROOT_URLCONF = "peer.urls"
USE_I18N = False
INSTALLED_APPS = ["django.contrib.contenttypes", "django.contrib.auth", "guardian", "peer"]
# The database is always new, so tables are made straight from the models.
MIGRATION_MODULES = dict.fromkeys(["contenttypes", "auth", "guardian"])
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
AUTHENTICATION_BACKENDS = [
    "django.contrib.auth.backends.ModelBackend",
    "guardian.backends.ObjectPermissionBackend",
]
ANONYMOUS_USER_NAME = None
LOGGING = {
    "version": 1,
    "handlers": {"stderr": {"class": "logging.StreamHandler"}},
    "root": {"handlers": ["stderr"], "level": "ERROR"},
}
