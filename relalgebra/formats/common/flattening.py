"""From a model to the named elements of a file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields
from itertools import groupby
from typing import Any

import sympy as sp

from relalgebra.algebra.gates import Or
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.printing.labels import label_of
from relalgebra.algebra.semantics.copying import (
    copied_events,
    in_scope,
    original_names,
    written_out,
)
from relalgebra.algebra.semantics.spares import is_spare_gate, owners, spares_of
from relalgebra.algebra.structure import Mutex, Pdep, Seq, Structure, structure_of
from relalgebra.algebra.symbols import ALWAYS, NEVER, Mode, name_of
from relalgebra.algebra.terms import Term, inputs_of, walk
from relalgebra.errors import ModelError
from relalgebra.formats.common.common_cause import with_causes_as_events
from relalgebra.formats.common.spare_modules import SpareModules, ages
from relalgebra.formats.common.tree import Element, Key, Schedule, Tree, unused_name
from relalgebra.laws import Exponential, Fixed, Law
from relalgebra.maintenance import Maintenance, ProofTest
from relalgebra.model import Model

_SAME_INPUTS = {
    Kind.MAX: "and",
    Kind.MIN: "or",
    Kind.FDEP: "or",
    Kind.PAND: "pand",
    Kind.EXCLUSIVE_PAND: "pand-excl",
    Kind.POR: "por",
    Kind.EXCLUSIVE_POR: "por-excl",
    Kind.BEFORE: "por-excl",
    Kind.INCLUSIVE_BEFORE: "por",
    Kind.NOT: "not",
    Kind.XOR: "xor",
}
_REVERSED_INPUTS = {Kind.AFTER: "pand-excl", Kind.INCLUSIVE_AFTER: "pand"}


def flatten(model: Model, path: str, *, transients: bool = False) -> Tree:
    """A tree that means the same as `model`, inputs first, or a `ModelError` if there is none."""
    model = with_causes_as_events(model)
    for group in model._groups:
        raise ModelError(f"only a .toml file has a form for {group}")
    for event, law in model.laws.items():
        is_transient = law.repair is sp.oo and isinstance(law, Exponential)
        if isinstance(law.repair, Law) or (
            law.repair is sp.oo and not (transients and is_transient)
        ):
            raise ModelError(f"{event} has {law!r}, a repair without a rate; save it as .toml")
    for mode in (event for event in model.laws if isinstance(event, Mode)):
        raise ModelError(
            f"only a .toml file has a law for each mode of a spare, as for {mode}; "
            f"for this format, give {mode.event} one law with a dormancy"
        )
    tree = _Flattening(model, path).run()
    labels = model.labels
    for name in (*labels, *map(str, tree.elements)) if labels else ():
        if text := label_of(labels, name):
            tree.labels[name] = text
    return tree


def _with_names(model: Model, field: str, items: Sequence[Any]) -> list[tuple[Any, str]]:
    """Each item with the name that it had in a file, or else with an empty one."""
    names = model._details.get(f"names of {field}", ())
    return list(zip(items, names if len(names) == len(items) else [""] * len(items), strict=True))


def _written_out(model: Model) -> tuple[Structure, dict[sp.Expr, list[str]]]:
    """The structure without copies, and the names of each of its terms, innermost first."""
    structure = structure_of(model)
    present = {ALWAYS, NEVER, *walk(*structure.roots, below=in_scope)}
    named = {name: term for name, term in model.names.items() if term in present}
    carrier = Seq(*named.values())  # takes the named gates along through the change
    whole = written_out(
        Structure(structure.top, structure.dependencies, (*structure.restrictions, carrier))
    )
    names: dict[sp.Expr, list[str]] = {}
    for name, term in zip(named, whole.restrictions[-1].inputs, strict=True):
        names.setdefault(term, []).append(name)
    if whole.top in names:
        names[whole.top].append(names[whole.top].pop(0))
    return Structure(whole.top, whole.dependencies, whole.restrictions[:-1]), names


def _kept_in_service(item: Any) -> sp.Expr | None:
    """The gate that a dependency merely keeps from being dormant, as files can make it."""
    if isinstance(item, Term) and is_spare_gate(item) and not spares_of(item):
        primary = item.inputs[0]
        if inputs_of(primary)[1:] == (NEVER,) and primary.kind is Kind.MIN:
            return primary.inputs[0]
    return None


def _statement_of(named: tuple[Any, str]) -> object:
    """Neighbouring Fdeps with one trigger and name share a statement; a Pdep has its own."""
    item, name = named
    return (item.inputs[0], name) if isinstance(item, Term) and item.kind is Kind.FDEP else object()


class _Flattening:
    def __init__(self, model: Model, path: str) -> None:
        whole, self.names = _written_out(model)
        self.awake = {_kept_in_service(item) for item in whole.dependencies} - {None}
        self.waiting = owners(walk(*whole.roots))
        named = _with_names(model, "dependencies", whole.dependencies)
        self.dependencies = [(item, name) for item, name in named if _kept_in_service(item) is None]
        self.restrictions = _with_names(model, "restrictions", whole.restrictions)
        dependencies = tuple(item for item, _ in self.dependencies)
        self.structure = structure = Structure(whole.top, dependencies, whole.restrictions)
        self.order = walk(*structure.roots)
        self.laws = {name_of(event): law for event, law in model.laws.items()}
        self.copied = copied_events(Or(*structure_of(model).roots))
        self.uses = Counter(
            [*structure.roots, *(arg for term in self.order for arg in inputs_of(term))]
        )
        spares = filter(is_spare_gate, self.order)
        self.in_modules = set(walk(*(arg for gate in spares for arg in gate.inputs)))
        self.over_modules = set(self.in_modules)
        for term in self.order if self.in_modules else ():
            if not self.over_modules.isdisjoint(inputs_of(term)):
                self.over_modules.add(term)
        self.restricted = set(walk(*(arg for r in structure.restrictions for arg in r.inputs)))
        symbols = (term for term in self.order if isinstance(term, sp.Symbol))
        self.events = {name_of(s.event if isinstance(s, Mode) else s) for s in symbols}
        self.taken = self.events | set(model.names)
        self.serial: Counter[str] = Counter()
        self.maintenance: dict[str, list[tuple[Schedule, int | None]]] = {}
        for item, name in _with_names(model, "maintenance", model.maintenance):
            self._schedule(item, name)
        self.tree = Tree(path)
        self.own: dict[sp.Expr, Key] = {}
        self.outer: dict[sp.Expr, Key] = {}  # a term's further names are gates over it

    def run(self) -> Tree:
        for time in (ALWAYS, NEVER):
            names = [name for name in self.names.get(time, []) if name not in self.events]
            self.tree.elements |= dict.fromkeys(names, Element("constant", (), time))
            if len(names) == 1:
                self.outer[time] = names[0]
        for term in self.order:
            if not term.is_Number and not isinstance(term, Mode):
                self._define(term)
        self.tree.top = self._key(self.structure.top)
        self._constraints()
        self._check_dormancy()
        return self.tree

    def _add(self, element: Element, name: str | None = None, stem: str = "Gate") -> str:
        name = self._new_name(stem) if name is None else name
        self.tree.elements[name] = element
        return name

    def _new_name(self, stem: str, wanted: str = "") -> str:
        self.serial[stem] += 1
        numbered = stem if stem == "Top" else f"{stem}{self.serial[stem]}"
        name = unused_name(wanted or numbered, self.taken)
        self.taken.add(name)
        return name

    def _schedule(self, item: Maintenance, name: str) -> None:
        if not isinstance(item, ProofTest):
            raise ModelError(f"only a .toml file has a form for {item}")
        settings = {field.name: getattr(item, field.name) for field in fields(item)}
        events, thresholds = settings.pop("events"), settings.pop("threshold")
        schedule = Schedule(tuple(settings.items()), self._new_name("Inspection", name))
        for event, threshold in zip(events, thresholds, strict=True):
            self.maintenance.setdefault(name_of(event), []).append((schedule, threshold))

    def _key(self, term: sp.Expr) -> Key:
        if isinstance(term, Mode):
            raise ModelError(
                f"a file has no name for {term}; use Spare, or Wsp(Y, X.active, X.dormant) as the "
                "only mention of X and apart from other spare gates"
            )
        if term.is_Number and (term not in self.outer or term in self.in_modules):
            if term not in (ALWAYS, NEVER):
                raise ModelError(f"a file cannot hold the fixed failure time {term}")
            return self._add(Element("constant", (), term), stem="Never" if term else "Always")
        return self.outer[term]

    def _event(self, event: sp.Symbol) -> str:
        name = name_of(event)
        sources = [name, *(key[0] for key in original_names(name) if key in self.copied)]
        law = next((self.laws[source] for source in sources if source in self.laws), None)
        care = [pair for source in sources for pair in self.maintenance.get(source, ())]
        thresholds = {threshold for _, threshold in care}
        if len(thresholds) > 1:
            raise ModelError(f"a file has one threshold for {name!r}, not one for each test")
        schedules = tuple(schedule for schedule, _ in care)
        threshold = thresholds.pop() if thresholds else None
        return self._add(Element("event", (), law, schedules=schedules, threshold=threshold), name)

    def _define(self, term: sp.Expr) -> None:
        names = [name for name in self.names.get(term, []) if name not in self.events]
        if not isinstance(term, Term):
            key: Key = self._event(term)
        elif term.kind is Kind.FDEP and term in self.in_modules:
            key = self._dependent_in_spare(term)
        else:
            stem = "Top" if term == self.structure.top else "Gate"
            key = self._add(self._gate(term), names.pop(0) if names else None, stem)
        self.own[term] = key
        for name in names:
            key = self._add(Element("or", [key]), name)
        self.outer[term] = key

    def _dependent_in_spare(self, term: Term) -> Key:
        """As an Or, this Fdep would make its trigger part of the spare."""
        if term in self.restricted:
            raise ModelError(
                f"a file cannot hold {term} both in a spare and under a restriction; "
                "list it among the model's dependencies instead"
            )
        trigger, dependent = term.inputs
        key = self._key(dependent)
        if self.uses[dependent] > 1:
            key = self._add(Element("or", [key]))
        target = key if self.uses[dependent] > 1 else self.own.get(dependent, key)
        self._add(Element("fdep", [self._key(trigger), target]), stem="Dependency")
        return key

    def _gate(self, term: Term) -> Element:
        kind = term.kind
        if kind in (Kind.WSP, Kind.STRICT_WSP) and self._is_plain_spare(term):
            spare = term.inputs[1].event
            self.own[spare] = self._event(spare)
            self.waiting[spare] = frozenset([spare])
            return Element("wsp", [self._key(term.inputs[0]), self.own[spare]])
        inputs = [self._key(arg) for arg in term.inputs]
        if kind in _SAME_INPUTS:
            return Element(_SAME_INPUTS[kind], inputs)
        if kind in _REVERSED_INPUTS:
            return Element(_REVERSED_INPUTS[kind], inputs[::-1])
        if kind is Kind.SPARE:
            return Element("wsp", list(dict.fromkeys(inputs)))
        if kind is Kind.SIMULTANEOUS:
            return self._over("and", "pand", inputs, inputs[::-1])
        if kind in (Kind.WSP, Kind.STRICT_WSP):
            main, active, dormant = inputs
            order = "pand" if kind is Kind.WSP else "pand-excl"
            return self._over("or", order, [main, active], [dormant, main])
        if not term.k.is_Integer:
            raise ModelError(f"a file needs a number for {term.k}; put one in with subs")
        return Element(
            "vote", inputs, term.k.p if kind is Kind.VOTE else len(inputs) - term.k.p + 1
        )

    def _over(self, outer: str, inner: str, *groups: Sequence[Key]) -> Element:
        return Element(outer, [self._add(Element(inner, inputs)) for inputs in groups])

    def _is_plain_spare(self, term: Term) -> bool:
        """Whether a Wsp is `Spare(Y, X)` written with the modes of X."""
        _, active, dormant = term.inputs
        if not (isinstance(active, Mode) and active.state == "active"):
            return False
        if term in self.over_modules:  # as a primary, Y would be kept from other gates
            return False
        spare = active.event
        alone = (self.uses[active], self.uses[dormant], self.uses[spare]) == (1, 1, 0)
        may_tie = isinstance(self.laws.get(spare.name), Fixed)
        return dormant == spare.dormant and alone and (term.kind is Kind.WSP or not may_tie)

    def _constraints(self) -> None:
        for _, group in groupby(self.dependencies, _statement_of):
            items, names = zip(*group, strict=True)
            first = items[0]
            if not isinstance(first, Pdep) and first.kind is Kind.SPARE:
                continue
            dependents = [self.own[d] for item in items for d in item.inputs[1:] if not d.is_Number]
            if dependents:
                inputs = [self._key(first.inputs[0]), *dict.fromkeys(dependents)]
                probability = first.probability if isinstance(first, Pdep) else None
                element = Element("fdep" if probability is None else "pdep", inputs, probability)
                self._add(element, self._new_name("Dependency", names[0]))
        for restriction, name in self.restrictions:
            if len(restriction.inputs) > 1:
                kind = "mutex" if isinstance(restriction, Mutex) else "seq"
                inputs = [self._key(term) for term in restriction.inputs]
                self._add(Element(kind, inputs), self._new_name("Restriction", name))

    def _check_dormancy(self) -> None:
        """Refuse a tree in which the rules of files would wake other parts than the model does."""
        assert self.tree.top is not None
        early = set(SpareModules(self.tree, self.tree.top).woken_early())
        for gate in self.awake:
            if self.own.get(gate) not in early:
                raise ModelError(f"a file cannot keep {gate} in service from outside the tree")
        for term in self.waiting:
            if self.own.get(term) in early and _feels_dormancy(self.tree.elements[self.own[term]]):
                raise ModelError(
                    f"{self.own[term]!r} waits as a spare while the tree also uses that spare "
                    "directly, and a file would make it active from the start; give it "
                    "dormancy 1, or let it act through an Fdep among the dependencies"
                )


def _feels_dormancy(element: Element) -> bool:
    if ages(element.value):
        return element.value.dormancy != 1
    return element.kind == "wsp" and len(element.inputs) > 1
