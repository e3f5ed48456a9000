"""The [safety] section of a file: a safety function, from which the tree follows."""

from __future__ import annotations

import inspect
from typing import Any

from relalgebra.formats.toml.entries import Entry
from relalgebra.formats.toml.parameters import Parameters, Values
from relalgebra.formats.toml.text import Section
from relalgebra.safety import Function, Group

_ARGUMENTS = inspect.signature(Group).parameters


def read(entry: Entry, parameters: Parameters) -> Function:
    entry.allow(("mission", "groups"))
    mission = parameters.value(entry["mission"])
    groups = [_group(each, parameters) for each in entry.array("groups")]
    if not groups:
        raise entry.error("it needs at least one [[safety.groups]]")
    with entry.blamed():
        return Function(*groups, mission=mission)


def _group(entry: Entry, parameters: Parameters) -> Group:
    entry.allow(_ARGUMENTS)
    given: dict[str, Any] = {"name": entry["name"].expect(str)}
    for key, argument in _ARGUMENTS.items():
        if key != "name" and (key in entry or argument.default is argument.empty):
            read_value = parameters.number if key in ("k", "n") else parameters.value
            given[key] = read_value(entry[key])
    with entry.blamed():
        return Group(**given)


def section(function: Function, values: Values) -> Section:
    groups = []
    for group in function.groups:
        settings = {key: values(value) for key, value in group._settings().items()}
        groups.append(Section(name=group.name, k=group.k, n=group.n, **settings))
    return Section(mission=values(function.mission), groups=groups)
