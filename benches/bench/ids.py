"""The dataset numbers things from zero. These are their ids, as src/base/id.rs spells them."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from enum import IntEnum

# Makes ids as wide as real ones, and a second apart.
FIRST_SERIAL = 1 << 48
STEP = 1_000_000 << 6
# From which an id counts its time, in Unix microseconds.
EPOCH = 1_767_225_600_000_000


class Kind(IntEnum):
    USER = 1
    GROUP = 2
    CORPUS = 3
    DOCUMENT = 4
    TOKEN = 5
    ENTRY = 6
    ROLE_GRANT = 7
    MAPPING = 8
    REQUEST = 9
    LABEL = 10
    ANNOTATION = 11
    COMMENT = 12
    NOTE = 13
    FILE = 14
    REVISION = 15

    def stored(self, number: int) -> int:
        return (FIRST_SERIAL + number * STEP) << 6 | self

    def shown(self, number: int) -> str:
        return f"{self._name_.lower()}_{FIRST_SERIAL + number * STEP:015x}"

    def cursor(self, number: int) -> str:
        return urlsafe_b64encode(self.shown(number).encode()).decode().rstrip("=")


def microseconds(number: int) -> int:
    """The Unix time that is packed into an id."""
    return EPOCH + ((FIRST_SERIAL + number * STEP) >> 6)


def number_of(shown: str) -> int:
    return (int(shown.rpartition("_")[2], 16) - FIRST_SERIAL) // STEP


def number_at(cursor: str) -> int:
    return number_of(urlsafe_b64decode(cursor + "==").decode())
