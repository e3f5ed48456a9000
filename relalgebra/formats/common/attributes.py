"""A basic event's attributes, as Galileo spells them, to a law and back."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from itertools import pairwise

import sympy as sp

from relalgebra.algebra.symbols import Named, t
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.formats.common.spare_modules import SpareModules
from relalgebra.formats.common.tree import Element, Key, Place, Tree, listed, unused_name
from relalgebra.formats.common.values import IDENTIFIER, parse_value, value_text
from relalgebra.laws import (
    PROBABILITY,
    Erlang,
    Exponential,
    Fixed,
    Law,
    LogNormal,
    Weibull,
    checked,
)

# In the order of each law's parameters.
_ATTRIBUTES: dict[type[Law], tuple[str, ...]] = {
    Exponential: ("lambda",),
    Fixed: ("prob",),
    Erlang: ("phases", "lambda"),
    Weibull: ("shape", "rate"),
    LogNormal: ("mean", "stddev"),
}
_LAW_WITH = {frozenset(names): kind for kind, names in _ATTRIBUTES.items()}

# What is not modelled, with the value at which it has no effect.
_UNSUPPORTED = {
    "maintain": (0, "maintenance"),
    "cov": (1, "imperfect coverage"),
    "repl": (1, "replication"),
}
TRANSIENT = "transient"  # only JSON has it
OPTIONAL = ("dorm", "repair", "res", "interval", *_UNSUPPORTED)
_KNOWN = {*OPTIONAL, *(name for names in _ATTRIBUTES.values() for name in names)}
_IDLE_RESTORATION = "res has no effect beside cov=1, which makes every fault a covered, lasting one"
_RESTORED_PHASES = (
    "beside phases, res is read as slowing each phase to the rate (1 - res)*lambda; DFTCalc also "
    "sets the event back to an earlier phase, and gives a longer life"
)
_NEVER_FAILS = (
    "beside lambda, prob is the probability that the event can fail at all, so with either at 0 it "
    "never fails; if only the other one is meant, take the 0 out"
)


def parameter(name: str, *, signed: bool) -> sp.Symbol:
    """A declared symbol. Only one in the mean of a log-normal law needs to be `signed`."""
    if not IDENTIFIER.fullmatch(name):
        raise ModelError(f"a parameter's name is letters, digits and _, not {name!r}")
    if name == t.name:
        raise ModelError("t is the mission time; give the parameter another name")
    return Named(name, real=True) if signed else Named(name, nonnegative=True)


class LawReader:
    """Reads the laws of one file, in which most values occur many times."""

    def __init__(self, parameters: dict[str, sp.Expr]) -> None:
        self.parameters = parameters
        self._values: dict[str, sp.Expr] = {}
        self._doubts: dict[str, Place] = {}  # each with its first place

    def value(self, text: str) -> sp.Expr:
        if text not in self._values:
            self._values[text] = parse_value(text, self.parameters)
        return self._values[text]

    def event(self, attributes: Mapping[str, str], place: Place) -> Element:
        values = {}
        for name, text in attributes.items():
            if name not in _KNOWN:
                raise ModelError(f"unknown attribute {name!r}{did_you_mean(name, _KNOWN)}")
            values[name] = self.value(text)
        if values.get("cov") == 1 and values.pop("res", 0) != 0:
            self._doubts.setdefault(_IDLE_RESTORATION, place)
        if values.get("res", 0) != 0 and values.get("phases", 1) != 1:
            self._doubts.setdefault(_RESTORED_PHASES, place)
        for name in sorted(_UNSUPPORTED.keys() & values):
            neutral, meaning = _UNSUPPORTED[name]
            if values.pop(name) != neutral:
                raise ModelError(
                    f"{name}={attributes[name]}: {meaning} is not supported; "
                    f"only {name}={neutral} is"
                )
        threshold = values.pop("interval", None) or None
        share = self._share(values, place) if {"lambda", "prob"} <= values.keys() else None
        states_dormancy = "dorm" in attributes
        return Element(
            "event", (), _law(values), place, states_dormancy, (), threshold, None, share
        )

    def _share(self, values: dict[str, sp.Expr], place: Place) -> sp.Expr | None:
        """Take out a `prob` that stands beside a rate."""
        share = checked(values.pop("prob"), "prob", PROBABILITY)
        if (share == 0) != (values["lambda"] == 0) and share != 1:
            self._doubts.setdefault(_NEVER_FAILS, place)
        return None if share == 1 else share

    def warn(self, tree: Tree) -> None:
        """Point out the attributes that have no effect, or another one in other tools."""
        for doubt, place in self._doubts.items():
            tree.warn(place, doubt)
        idle = [key for key, e in tree.elements.items() if e.threshold and not e.schedules]
        if idle:
            tree.warn(
                tree.elements[idle[0]].place,
                f"nothing inspects {listed(idle)}, so interval has no effect; it is not a time, "
                "but the phase from which an inspection gate finds the event",
            )


def split_shares(tree: Tree) -> None:
    """An event that can fail only with some probability is the And of its law and a fixed event."""
    elements = tree.elements
    for key, event in [item for item in elements.items() if item[1].share is not None]:
        if event.value.repair or event.schedules:
            raise tree.error(
                event.place,
                f"{key!r} has lambda and prob, and is repaired or inspected, so it is unclear "
                "whether prob is drawn once or for each failure; for once, write an and gate over "
                "two events, and for each failure, multiply lambda by prob",
            )
        parts = {
            "lambda": event._replace(share=None),
            "prob": Element("event", (), Fixed(event.share), event.place),
        }
        names = [unused_name(f"{tree.name(key)}_{word}", elements) for word in parts]
        elements.update(zip(names, parts.values(), strict=True))
        elements[key] = Element("and", names, None, event.place)


def _law(values: dict[str, sp.Expr]) -> Law:
    options = {"dormancy": values.pop("dorm", sp.S.One), "repair": values.pop("repair", 0) or None}
    restored = values.pop("res", 0)
    kind = _LAW_WITH.get(frozenset(values))
    if kind is None:
        choices = "; ".join(" and ".join(names) for names in _ATTRIBUTES.values())
        given = " and ".join(values) or "nothing"
        raise ModelError(f"a law takes one of: {choices}; but {given} is given")
    if restored != 0:
        if "lambda" not in values:
            raise ModelError("res lowers a failure rate, so it needs lambda")
        values["lambda"] *= 1 - checked(restored, "res", PROBABILITY)
    return kind(*(values[name] for name in _ATTRIBUTES[kind]), **options)


def event_attributes(tree: Tree) -> dict[Key, dict[str, str]]:
    """The attributes of each event; none at all for a tree of gates without any law."""
    if not tree.has_data() and tree.elements[str(tree.top)].inputs:
        _state_dormancy_by_gates(tree)
        return {}
    spelled = cache(_attributes_of)
    in_modules = SpareModules(tree, str(tree.top)).head_of
    attributes = {}
    for key, element in tree.elements.items():
        try:
            if element.kind == "event":
                attributes[key] = spelled(element.value, key in in_modules)
        except ModelError as error:
            raise ModelError(f"{key!r}: {error}") from None
    return attributes


def _state_dormancy_by_gates(tree: Tree) -> None:
    """Without attributes, only a csp or an hsp can say how its spares wait."""
    dormancies: dict[Key, set[sp.Expr | None]] = {}
    for gate, _, event in SpareModules(tree, str(tree.top)).waiting_events():
        dormancies.setdefault(gate, set()).add(event.value and event.value.dormancy)
    for gate, found in dormancies.items():
        kind = {None: "wsp", 0: "csp", 1: "hsp"}.get(found.pop())
        if kind is None or found:
            raise ModelError(f"without laws, the spares of {gate!r} must be all cold or all hot")
        tree.elements[gate] = tree.elements[gate]._replace(kind=kind)


def _attributes_of(law: Law | None, may_wait: bool) -> dict[str, str]:
    if law is None:
        raise ModelError("it has no law; give it one")
    if type(law) not in _ATTRIBUTES:
        kinds = ", ".join(kind.__name__ for kind in _ATTRIBUTES)
        raise ModelError(f"its law is {law!r}, and the format has only {kinds}")
    values = dict(zip(_ATTRIBUTES[type(law)], law.parameters, strict=True))
    # Storm refuses a dorm beside these two laws, and the laws themselves under a spare gate.
    if law.dormancy != 1 or may_wait or not isinstance(law, Weibull | LogNormal):
        values["dorm"] = law.dormancy
    if law.repair is sp.oo:
        return {name: value_text(value) for name, value in values.items()} | {TRANSIENT: "true"}
    if law.repair:
        values["repair"] = law.repair
    return {name: value_text(value) for name, value in values.items()}


def parameters_of(tree: Tree) -> list[str]:
    """The names of the symbols in a tree's laws, probabilities and tests."""
    values = {e.value for e in tree.elements.values() if e.kind in ("event", "pdep")} - {None}
    schedules = {schedule for element in tree.elements.values() for schedule in element.schedules}
    values |= {value for s in schedules for _, value in s.settings if isinstance(value, sp.Expr)}
    names = sorted(symbol.name for symbol in {s for value in values for s in value.free_symbols})
    for name, following in pairwise(names):
        if name == following:
            raise ModelError(f"two different parameters are called {name!r}; rename one")
    return names
