"""What the formats have in common: named elements that refer to one another."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp

from relalgebra.errors import did_you_mean, warn
from relalgebra.formats.common.source import FileError, located
from relalgebra.laws import Law, Unknown

Key = str | int  # a name, or the number of a gate that has none
Place = Any  # each reader's own way to point into its text; None is nowhere
Deviates = dict[sp.Symbol, tuple[str, tuple[sp.Expr, ...]]]  # each with its family and parameters
Settings = Mapping[str, sp.Expr]  # by name, what to take in place of the values of parameters

SPARES = frozenset({"wsp", "csp", "hsp"})
DEPENDENCIES = frozenset({"fdep", "pdep"})
RESTRICTIONS = frozenset({"seq", "mutex"})
CONSTRAINTS = DEPENDENCIES | RESTRICTIONS  # these act on other elements, and never fail


class Schedule(NamedTuple):
    """A proof test, apart from its events. Equal ones are one test."""

    settings: tuple[tuple[str, Any], ...]  # its keyword arguments
    name: str = ""


class Element(NamedTuple):
    """One definition. `kind` is a Galileo gate type, or event, constant, vote, not or xor."""

    kind: str
    inputs: Sequence[Key] = ()
    value: Any = None  # an event's law, a constant's time, a vote's k, a pdep's probability
    place: Place = None
    states_dormancy: bool = True
    schedules: tuple[Schedule, ...] = ()  # that act on an event
    threshold: sp.Expr | None = None  # the phase from which an inspection finds an event
    uncertain: Law | None = None  # an event's law in terms of the tree's deviates
    share: sp.Expr | None = None  # the probability that an event can fail at all


@dataclass
class Tree:
    """The elements of a file. Lines are worked out only when a message needs one."""

    path: str
    locate: Callable[[Place], tuple[str, int]] | None = None  # the file and the line
    elements: dict[Key, Element] = field(default_factory=dict)
    top: Key | None = None
    top_place: Place = None
    top_candidates: list[Key] = field(default_factory=list)  # in a format that names no top
    true_names: dict[Key, str] = field(default_factory=dict)  # where the format cannot spell them
    labels: dict[Key, str] = field(default_factory=dict)  # of elements, and of symbols by name
    parameters: set[str] = field(default_factory=set)  # to which the file gives values
    assumed_events: list[Key] = field(default_factory=list)  # used, but not defined
    conditions: list[Key] = field(default_factory=list)  # that must hold beside any top event
    group_events: dict[Key, str] = field(default_factory=dict)  # with their common-cause group
    deviates: Deviates = field(default_factory=dict)
    # Top events that are built on demand, with or without their initiating events, and their kinds.
    derived_tops: dict[str, Callable[[bool], Tree]] = field(default_factory=dict)
    sequences: list[str] = field(default_factory=list)
    consequences: list[str] = field(default_factory=list)
    joint_tops: set[str] = field(default_factory=set)  # that follow several initiating events
    initiators: dict[str, bool] = field(default_factory=dict)  # whether each has a frequency
    check_sequences: Callable[[], None] | None = None  # warns of those that overlap
    build: Callable[[str | None], Any] | None = None  # a model by its top, in place of elements
    sequence_value: str = ""  # if the top is such a one: "probability", or "frequency"

    def error(self, place: Place, cause: str) -> FileError:
        return FileError(*self._position(place), cause)

    def warn(self, place: Place, cause: str) -> None:
        warn(located(*self._position(place), cause))

    def _position(self, place: Place) -> tuple[str, int | None]:
        return (self.path, None) if place is None or self.locate is None else self.locate(place)

    def defined_twice(self, name: Key, first: Place, again: Place) -> FileError:
        path, line = self._position(first)
        elsewhere = f" of {path}" if path != self._position(again)[0] else ""
        return self.error(again, f"{name!r} is defined twice, first on line {line}{elsewhere}")

    def define(self, key: Key, element: Element) -> None:
        first = self.elements.setdefault(key, element)
        if first is not element:
            raise self.defined_twice(key, first.place, element.place)

    def name(self, key: Key) -> str:
        """What the model calls an element."""
        return self.true_names.get(key) or str(key)

    def assume_event(self, name: Key, place: Place) -> None:
        """Take a name that is not defined for a basic event without a law."""
        if name not in self.elements:
            self.elements[name] = Element("event", place=place)
            self.assumed_events.append(name)

    def scheduled(self, keys: Iterable[Key]) -> dict[Schedule, list[Key]]:
        """Those of some elements that each schedule acts on."""
        members: dict[Schedule, list[Key]] = {}
        for key in keys:
            for schedule in self.elements[key].schedules:
                members.setdefault(schedule, []).append(key)
        return members

    def has_data(self) -> bool:
        """Whether any basic event has a law."""
        values = (element.value for element in self.elements.values())
        return any(isinstance(value, Law) and not isinstance(value, Unknown) for value in values)

    def undefined(self, place: Place, name: Key, role: str) -> FileError:
        hint = did_you_mean(str(name), (key for key in self.elements if isinstance(key, str)))
        return self.error(place, f"{name!r}, {role}, is not defined{hint}")

    def roots(self) -> list[Key]:
        """The gates that nothing refers to."""
        used = {key for element in self.elements.values() for key in element.inputs}
        return [
            key
            for key, element in self.elements.items()
            if element.inputs and key not in used and element.kind not in CONSTRAINTS
        ]

    def reading_order(self) -> list[Key]:
        """For a tree built inputs first: the top, the gates downwards, constraints, events."""
        elements = self.elements
        gates = [k for k, e in reversed(elements.items()) if e.inputs and e.kind not in CONSTRAINTS]
        return [
            *sorted(gates, key=lambda key: key != self.top),
            *(key for key, element in elements.items() if element.kind in CONSTRAINTS),
            *(key for key, element in elements.items() if not element.inputs),
        ]

    def in_order(self) -> list[Key]:
        """Every element after its inputs. Refuses undefined names and cycles of gates."""
        elements = self.elements
        done = {key: None for key, element in elements.items() if not element.inputs}
        # A gate may list a dependency that acts on the gate; that is no cycle.
        constraints = [key for key, element in elements.items() if element.kind in CONSTRAINTS]
        done.update(dict.fromkeys(constraints))
        for key in constraints:
            for name in elements[key].inputs:
                if name not in elements:
                    raise self.undefined(elements[key].place, name, f"an input of {key!r}")
        path: dict[Any, Any] = {None: iter(elements)}
        trail: list[Any] = [None]
        while trail:
            for key in path[trail[-1]]:
                if key in done:
                    continue
                if key not in elements:
                    gate = trail[-1]
                    raise self.undefined(elements[gate].place, key, f"an input of {gate!r}")
                if key in path:
                    cycle = [name for name in trail[trail.index(key) :] if isinstance(name, str)]
                    route = " -> ".join(map(repr, [*cycle, cycle[0]]))
                    raise self.error(elements[trail[-1]].place, f"gates form a cycle: {route}")
                path[key] = iter(elements[key].inputs)
                trail.append(key)
                break
            else:
                done[trail[-1]] = None
                del path[trail.pop()]
        return list(done)[:-1]


def unused_name(wanted: str, taken: Collection[Key]) -> str:
    name, count = wanted, 1
    while name in taken:
        # Long strides after the first few keep many names with one stem from costing n².
        count += 1 if count < 10 else len(taken)
        name = f"{wanted}_{count}"
    return name


def spellings(tree: Tree, plain: Callable[[str], str]) -> dict[Key, str]:
    """A distinct name for each element, where `plain` gives one that a format can spell."""
    names = {key: plain(str(key)) for key in tree.elements}
    taken = {name for key, name in names.items() if key == name}
    for key, name in names.items():
        if key != name:
            names[key] = unused_name(name, taken)
            taken.add(names[key])
    return names


def listed(names: Iterable[Key], most: int = 5) -> str:
    """Names for a message.

    >>> listed("ABCD", most=2)
    "'A', 'B' and 2 more"
    """
    shown = list(map(repr, names))
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if shown[most:] else "")
