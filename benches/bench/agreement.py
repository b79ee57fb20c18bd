"""Checks, before any timing, that the servers give the same answers, and the expected ones."""

import json
from typing import Any

from . import BenchmarkError, graphile
from .dataset import SEARCH_HITS, Landmarks
from .ids import Kind
from .servers import Server
from .workloads import BY_ID, CORPORA, COUNT, EDGES_PAGE, PAGE, body, set_permissions, workloads


def agreed(servers: list[Server], user: str, request: str) -> Any:
    return same(servers, [server.ask(user, request) for server in servers], user, request)


def same(servers: list[Server], answers: list[Any], user: str, request: str) -> Any:
    first, *others = answers
    for server, answer in zip(servers[1:], others, strict=True):
        if answer != first:
            ours, theirs = (json.dumps(data, sort_keys=True) for data in (first, answer))
            pairs = enumerate(zip(ours, theirs, strict=False))
            start = max(next((at for at, (a, b) in pairs if a != b), 0) - 100, 0)
            raise BenchmarkError(
                f"the servers disagree, for {user}, on {request}\n"
                f"{servers[0].name}: {ours[start : start + 300]}\n"
                f"{server.name}: {theirs[start : start + 300]}"
            )
    return first


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise BenchmarkError(f"{what} should be {wanted}, not {found}")


def check(servers: list[Server], landmarks: Landmarks) -> None:
    sizes = dict.fromkeys(("page", "superuser-page", "corpus-page", "dense-first"), 100)
    sizes |= dict.fromkeys(("edges-page", "spa-page"), 100)
    sizes |= dict.fromkeys(("search", "phrase-search"), SEARCH_HITS)
    sizes |= dict.fromkeys(("ranked-search", "rare-metadata-filter"), SEARCH_HITS)
    sizes |= {"metadata-filter": min(landmarks.staged_count, 100)}
    sizes |= {"sparse-first": 10, "sparse-deep": 5}
    for user, size in {"sparse": 10, "dense": 100}.items():
        sizes |= {f"{user}-by-title": size, f"{user}-by-change": size, f"{user}-words": SEARCH_HITS}
    for name, workload in workloads(landmarks).items():
        for request in [] if workload.reset else workload.bodies[:10]:
            answer = agreed(servers if workload.has_peer else servers[:1], workload.user, request)
            if name in sizes:
                rows = answer["documents"].get("nodes") or answer["documents"].get("edges", [])
                expect(f"the size of {name}", len(rows), sizes[name])
            expect(f"whether {name} finds nothing", None in answer.values(), False)

    # Beyond the workloads: hidden documents, and corpora that are seen only by being public.
    agreed(servers, "superuser", body(PAGE))
    for user, count in landmarks.visible_count.items():
        answer = agreed(servers, user, body(COUNT))
        expect(f"the count for {user}", answer["documents"]["totalCount"], count)
        agreed(servers, user, body(CORPORA))
        agreed(servers, user, body(BY_ID, id=Kind.DOCUMENT.shown(landmarks.owned[0])))

    for user, count in landmarks.member_count.items():
        counted, page = (servers[0].ask(user, body(query))["documents"] for query in (COUNT, PAGE))
        expect(f"the count for {user}", counted["totalCount"], count)
        expect(f"the size of the page for {user}", len(page["nodes"]), min(count, 100))

    check_change(servers, landmarks)


def without_cursors(answer: Any) -> Any:
    """With only whether there is one in the place of each."""
    if isinstance(answer, list):
        return [without_cursors(item) for item in answer]
    if not isinstance(answer, dict):
        return answer
    return {
        key: bool(value) if key in ("cursor", "endCursor") else without_cursors(value)
        for key, value in answer.items()
    }


def check_graphile(ours: Server, theirs: Server, landmarks: Landmarks) -> None:
    """Its cursors are its own, so they are compared by where they lead."""

    def compare(user: str, request: str, their_request: str | None = None) -> list[Any]:
        reworded = graphile.reworded(their_request or request)
        answers = [ours.ask(user, request), theirs.ask(user, reworded)]
        same([ours, theirs], without_cursors(answers), user, request)
        return answers

    # As other users too, from whom some of the ordinary one's documents are hidden.
    found = workloads(landmarks)
    for user in landmarks.visible_count:
        for name in graphile.WORKLOADS:
            for request in found[name].bodies[:10]:
                compare(user, request)
        edges = [answer["documents"]["edges"][4] for answer in compare(user, body(EDGES_PAGE))]
        compare(user, *(body(EDGES_PAGE, after=edge["cursor"]) for edge in edges))


def check_change(servers: list[Server], landmarks: Landmarks) -> None:
    """Each server in turn, since the two peers share their tables."""
    shown = Kind.DOCUMENT.shown(landmarks.owned[0])
    for server in servers:
        server.ask("ordinary", set_permissions(landmarks.owned, []))
        before = server.ask("spare", body(BY_ID, id=shown))
        server.ask("ordinary", set_permissions(landmarks.owned[:1], ["READ", "UPDATE"]))
        shared = server.ask("spare", body(BY_ID, id=shown))["document"] or {}
        expect(f"a grant on {server.name}", shared.get("myPermissions"), ["CAN_READ", "CAN_UPDATE"])
        server.ask("ordinary", set_permissions(landmarks.owned[:1], []))
        expect(
            f"a revoked grant on {server.name}", server.ask("spare", body(BY_ID, id=shown)), before
        )
