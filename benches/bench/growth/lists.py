"""Checks that each list in schema.graphql has a case: python -m bench.growth.lists"""

import sys
from collections.abc import Iterator
from functools import cache
from typing import Any

import graphql
from graphql import FieldNode, GraphQLObjectType, GraphQLSchema, TypeInfo, TypeInfoVisitor, Visitor

from .. import ROOT
from .cases import BOUNDED, CASES


@cache
def schema() -> GraphQLSchema:
    return graphql.build_schema((ROOT / "schema.graphql").read_text())


def lists() -> Iterator[str]:
    """As `Type.field`. A connection's own `nodes` and `edges` are part of the field that has it."""
    for name, owner in schema().type_map.items():
        if not isinstance(owner, GraphQLObjectType) or name.startswith("__"):
            continue
        for key, field in owner.fields.items():
            item = graphql.get_named_type(field.type)
            is_list = graphql.is_list_type(graphql.get_nullable_type(field.type))
            is_plain = is_list and not graphql.is_enum_type(item)
            if item.name.endswith("Connection") or (is_plain and not name.endswith("Connection")):
                yield f"{name}.{key}"


def subject(name: str) -> str:
    return name.partition("/")[0]


def path_to_subject(name: str) -> list[str]:
    """The keys that lead to the case's list in its answer. Empty if it does not select the list."""
    types, keys, found = TypeInfo(schema()), list[str](), list[str]()

    class Finder(Visitor):
        def enter_field(self, node: FieldNode, *_: object) -> None:
            keys.append((node.alias or node.name).value)
            if f"{types.get_parent_type()}.{node.name.value}" == subject(name):
                found[:] = keys

        def leave_field(self, *_: object) -> None:
            keys.pop()

    graphql.visit(graphql.parse(CASES[name].request), TypeInfoVisitor(types, Finder()))
    return found


def count_rows(data: Any, path: list[str]) -> int:
    if not data:
        return 0
    if not path:
        return len(data["nodes"] if isinstance(data, dict) else data)
    if isinstance(data, list):
        return sum(count_rows(item, path) for item in data)
    return count_rows(data[path[0]], path[1:])


def problems() -> Iterator[str]:
    known = set(lists())
    queries = {name: case.request for name, case in CASES.items() if not case.marker}
    excused = {name for names in BOUNDED.values() for name in names}
    accounted = {*map(subject, queries), *excused}
    for name in sorted(known - accounted):
        yield f"{name} has no case: add one to CASES, or name its bound in BOUNDED"
    for name in sorted(accounted - known):
        yield f"{name} is not a list in schema.graphql"
    for name, query in queries.items():
        for error in graphql.validate(schema(), graphql.parse(query)):
            yield f"the case {name} is invalid: {error.message}"
        if not path_to_subject(name):
            yield f"the case {name} does not select {subject(name)}"


if __name__ == "__main__":
    sys.exit("\n".join(f"benches/bench/growth/cases.py: {one}" for one in problems()) or None)
