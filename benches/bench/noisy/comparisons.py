"""Pairs of requests that should take equally long, timed on a server that is otherwise idle."""

import time
from collections.abc import Callable
from typing import NamedTuple

from ..results import Ratios
from ..timing import PATIENCE_SECONDS
from .cases import equal_creates, searches
from .client import OK, Request, send
from .scene import Scene

ROUNDS = 10
# With words as long as the hidden phrase's, so that it has as many terms.
ABSENT_PHRASE = "blowfish jug quartz"

Pair = tuple[Request, Request]


class Comparison(NamedTuple):
    title: str
    prepare: Callable[[Scene], Pair]


def hidden_against_absent(scene: Scene) -> Pair:
    user = scene.searcher
    return searches(scene.hidden_phrase, 200, user), searches(ABSENT_PHRASE, 200, user)


def crowded_against_new(scene: Scene) -> Pair:
    count = 500 // ROUNDS
    return equal_creates(count, scene.owner_of_equal_titles), equal_creates(count, scene.new_user())


# By the name of the case that each goes with.
COMPARISONS = {
    "hidden-phrase": Comparison(
        "200 searches for a hidden document's phrase, against an absent phrase",
        hidden_against_absent,
    ),
    "equal-titles": Comparison(
        "500 creates by a user with 5,500 equal titles, against a new user", crowded_against_new
    ),
}


def measure(pair: Pair, port: int) -> Ratios:
    """By the clock, since the server's own CPU time would leave out PostgreSQL's."""
    ratios = []
    for _ in range(ROUNDS):
        seconds = []
        for request in pair:
            began = time.monotonic()
            outcome = send(port, request, PATIENCE_SECONDS).outcome
            if outcome != OK:
                return Ratios(rounds=[], failure=outcome)
            seconds.append(time.monotonic() - began)
        ratios.append(seconds[0] / seconds[1])
    return Ratios(rounds=ratios, failure=None)
