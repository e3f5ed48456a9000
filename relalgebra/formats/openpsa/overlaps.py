"""Which sequences of an event tree can happen together.

Two paths exclude each other if one collects a formula and the other its negation, or if they
collect different factors, which share out a probability. In a well-made tree that settles every
pair, with one operation on a set of paths for each formula. Only the other pairs are put to z3.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.symbols import ALWAYS
from relalgebra.formats.common.tree import Element, Key, Tree

_MOST_QUESTIONS = 500
_MILLISECONDS = 1000  # for each
_SHOWN = 12

Literal = tuple[Key, bool]  # an element, and whether it holds


class Way(NamedTuple):
    """A path, by the sequence that it ends in and what it collects."""

    sequence: str
    literals: frozenset[Literal]
    factors: Hashable


def literal(tree: Tree, key: Key) -> Literal:
    holds = True
    while tree.elements[key].kind == "not" and isinstance(key, int):
        key, holds = tree.elements[key].inputs[0], not holds
    return key, holds


def described(tree: Tree, ways: list[Way]) -> str:
    """The pairs that overlap, for a message; empty if there is none."""
    pairs = list(islice(_open_pairs(ways), _MOST_QUESTIONS + 1))
    if not pairs:
        return ""
    solver = _Solver(tree, {key for pair in pairs for way in pair for key, _ in way.literals})
    paths = Counter(way.sequence for way in ways)
    inside, meeting = [], []
    for pair in pairs[:_MOST_QUESTIONS]:
        outer, inner = sorted(pair, key=lambda way: len(way.literals))
        together = solver.can_hold(outer.literals | inner.literals)
        if together and outer.literals <= inner.literals and paths[inner.sequence] == 1:
            inside.append(f"{inner.sequence} lies inside {outer.sequence}")
        elif together is not False:
            verb = "meets" if together else "may meet"
            meeting.append(f"{pair[0].sequence} {verb} {pair[1].sequence}")
    found = list(dict.fromkeys([*inside, *meeting]))
    if len(pairs) > _MOST_QUESTIONS:
        return ", ".join([*found[:_SHOWN], "more pairs may meet than can be checked"])
    return ", ".join(found[:_SHOWN]) + f" and {len(found) - _SHOWN} more" * (len(found) > _SHOWN)


def _open_pairs(ways: list[Way]) -> Iterator[tuple[Way, Way]]:
    """The paths to different sequences that do not plainly exclude each other."""
    having: dict[Hashable, int] = defaultdict(int)  # sets of paths, as bits
    for index, way in enumerate(ways):
        for trait in (way.sequence, way.factors, *way.literals):
            having[trait] |= 1 << index
    for index, way in enumerate(ways):
        rivals = having[way.factors] & ~having[way.sequence] & ((1 << index) - 1)
        for key, holds in way.literals:
            rivals &= ~having[key, not holds]
        while rivals:
            last = rivals.bit_length() - 1
            rivals ^= 1 << last
            yield ways[last], way


class _Solver:
    def __init__(self, tree: Tree, keys: Iterable[Key]) -> None:
        import z3

        order = depth_first([*keys, *tree.conditions], lambda key: tree.elements[key].inputs)
        self._names = {key: f"x{index}" for index, key in enumerate(order)}
        lines = [f"(declare-const {name} Bool)" for name in self._names.values()]
        for key in (key for key in order if tree.elements[key].kind != "event"):
            lines.append(f"(assert (= {self._names[key]} {self._gate(tree.elements[key])}))")
        lines += [f"(assert {self._names[key]})" for key in tree.conditions]
        self._solver = z3.SolverFor("QF_FD", ctx=z3.Context())
        self._solver.set(timeout=_MILLISECONDS)
        self._solver.from_string("\n".join(lines))

    def _gate(self, element: Element) -> str:
        inputs = " ".join(self._names[key] for key in element.inputs)
        if element.kind == "constant":
            return "true" if element.value == ALWAYS else "false"
        if element.kind == "vote":
            return f"((_ at-least {element.value}) {inputs})"
        neutral = {"and": "true", "not": ""}.get(element.kind, "false")
        return f"({element.kind} {neutral} {inputs})"

    def can_hold(self, literals: Iterable[Literal]) -> bool | None:
        """None if that is not settled in time."""
        import z3

        named = ((z3.Bool(self._names[key], self._solver.ctx), holds) for key, holds in literals)
        answer = self._solver.check(*(atom if holds else z3.Not(atom) for atom, holds in named))
        return None if answer == z3.unknown else answer == z3.sat
