"""What a proof about failure times leaves open between two models.

The prover compares structures. Two models also have laws, groups and maintenance, and each of
these can make the measures differ where the structures agree.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence

import sympy as sp

from relalgebra.algebra import gates
from relalgebra.algebra.groups import DrivenEvents
from relalgebra.algebra.operators import STATIC, Kind
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.semantics.two_modes import paired_events
from relalgebra.algebra.structure import Pdep, Structure, structure_of
from relalgebra.algebra.subjects import (
    ModelLike,
    Subject,
    coupled_events,
    is_model,
    is_repairable,
    law_finder,
    laws_by_name,
    symbols_by_name,
    tying_events,
)
from relalgebra.algebra.symbols import Event, name_of, spare_name
from relalgebra.algebra.terms import Copies, Term, walk

Proves = Callable[[Structure, Structure], bool]

_MONOTONE = STATIC - {Kind.NOT, Kind.XOR}


def caveats(
    a: Subject, b: Subject, distinct: bool, proves: Proves, outlives: Proves | None = None
) -> Iterator[str]:
    """Each reason why a proof about two subjects may not carry over to their measures.

    `proves` decides equivalence. `outlives` is given if that is what was proved of the two.
    """
    sides = structure_of(a), structure_of(b)
    if is_model(a) and is_model(b) and (found := list(_differences(a, b, proves))):
        yield f"only the structures were compared, and the models have {'; '.join(found)}"
    tying = [names for names in map(tying_events, (a, b)) if len(names) > 1]
    if distinct and tying:
        yield (
            f"distinct=True assumes that no events fail together, but {_listed(tying[0])} can, "
            "through a Fixed law or a common cause; compare without it"
        )
    if (is_repairable(a) or is_repairable(b)) and not holds_under_repair(*sides, proves, outlives):
        claim = (
            "left is proved to outlive right" if outlives else "the two are proved to fail together"
        )
        yield (
            f"{claim} only while nothing is repaired; their dynamic gates, dependencies or "
            "restrictions differ, so with repair compare their measures"
        )


def holds_under_repair(
    left: Structure, right: Structure, proves: Proves, outlives: Proves | None = None
) -> bool:
    """Whether what is proved of two lifetimes is also true of their outages."""
    return _Opaque(proves).agree(left, right, outlives or proves)


def ageing_caveat(a: Subject, b: Subject, differing: Collection[sp.Symbol]) -> str | None:
    """Why "a outlives b" may not order their reliabilities, if the `differing` events are why.

    An event that waits longer in a fails later there. That is harmless if it never waits in b, and
    stands below And, Or and votes only: b then fails no later than it would at a's times.
    """
    right = written_out(structure_of(b)) if differing else structure_of(b)
    sensitive = [x for x in walk(right.top) if isinstance(x, Term) and x.kind not in _MONOTONE]
    below = walk(*sensitive, *right.roots[1:])
    must_agree = {spare_name(name_of(node)) for node in below if node.is_Symbol}
    law_of = law_finder(a)
    names = []
    for event in differing:
        law = law_of(name_of(event))
        hastened = isinstance(law, tuple) or (law is not None and (law.dormancy - 1).is_positive)
        if hastened or name_of(event) in must_agree:
            names.append(name_of(event))
    if not names:
        return None
    return (
        "the proof lets each event fail at one time on both sides, but the ageing of "
        f"{_listed(names)} differs, so left need not be more reliable; compare their measures"
    )


def _listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    return ", ".join(ordered[:8]) + ", ..." * (len(ordered) > 8)


def _differences(a: ModelLike, b: ModelLike, proves: Proves) -> Iterator[str]:
    sides = [a._structure, b._structure]
    laws = [laws_by_name(a), laws_by_name(b)]
    finders = [law_finder(a, b), law_finder(b, a)]
    both = {
        name: [law_of(name) for law_of in finders]
        for name in {spare_name(name) for given in laws for name in given}
    }
    if names := [n for n, (x, y) in both.items() if x is not None and y is not None and x != y]:
        yield f"different laws for {_listed(names)}"
    if pdep_probabilities(sides[0]) != pdep_probabilities(sides[1]):
        yield "different probabilities for a Pdep"
    if _groups(a) != _groups(b):
        yield "different common causes, coverage or shared loads"
    if _driven_laws(a) != _driven_laws(b):
        yield "different chains that drive events"
    common = symbols_by_name(sides[:1]).keys() & symbols_by_name(sides[1:]).keys()
    if _maintenance(a, common) != _maintenance(b, common):
        yield "different maintenance"
    ours, theirs = (paired_events(side, given) for side, given in zip(sides, laws, strict=True))
    changed = {name_of(event) for event in {*ours, *theirs} if ours.get(event) != theirs.get(event)}
    if changed & common:
        yield f"{_listed(changed & common)} as the modes of one spare on one side only"
    shared = coupled_events(a) & coupled_events(b)
    if names := [n for n in shared if not proves(*(seen_from(Event(n), side) for side in sides))]:
        yield f"different ways to fail for {_listed(names)}, on which a shared load or crew depends"


def pdep_key(item: Pdep) -> Hashable:
    """The events of the trigger and of the dependents, by which two sides' Pdeps are paired."""
    return tuple(
        frozenset(name_of(node) for node in walk(*terms) if isinstance(node, sp.Symbol))
        for terms in (item.inputs[:1], item.inputs[1:])
    )


def pdep_probabilities(side: Structure) -> Counter[Hashable]:
    return Counter((pdep_key(d), d.probability) for d in side.dependencies if isinstance(d, Pdep))


def _groups(model: ModelLike) -> Counter[object]:
    return Counter(
        (
            frozenset(map(name_of, group.events)),
            group.counted,
            tuple(group._keyword(group.factors)),
            group.factors,
        )
        for group in model._groups
        if not isinstance(group, DrivenEvents)
    )


def _driven_laws(model: ModelLike) -> set[object]:
    """For each chain, the law of each of its events, which holds all rates and down states."""
    chains = (group for group in model._groups if isinstance(group, DrivenEvents))
    return {frozenset((name_of(x), chain.law_of(x)) for x in chain.inputs) for chain in chains}


def _maintenance(model: ModelLike, common: set[str]) -> set[object]:
    """How each event is looked after, but for those that the other side does without."""
    own = symbols_by_name([model._structure]).keys() - common
    found: set[object] = set()
    for item in model.maintenance:
        names = frozenset(map(name_of, item.events))
        settings = type(item), tuple(item._settings().items())
        found.update((x, settings) for x in ([names] if item._couples else names - own))
    return found


def seen_from(top: sp.Expr, side: Structure) -> Structure:
    """The side with another top, in which the old one's spare gates still take their spares."""
    rivals = filter(is_spare_gate, walk(side.top))
    return Structure(top, (*side.dependencies, *rivals), side.restrictions)


class _Opaque:
    """Proofs that hold under repair: by Boolean logic alone, with each dynamic gate a black box.

    Static terms that are equal as Boolean functions are down at the same times, whatever fails
    and comes back. So are two dynamic gates of one kind over such inputs.
    """

    def __init__(self, proves: Proves) -> None:
        self.proves = proves
        self.boxes: dict[Hashable, sp.Dummy] = {}
        self.firsts: dict[sp.Expr, sp.Expr] = {}
        self.firsts_over: dict[sp.Symbol, list[sp.Expr]] = {}

    def agree(self, left: Structure, right: Structure, claim: Proves) -> bool:
        if _is_boolean(left) and _is_boolean(right):
            return True
        (one, ours), (other, theirs) = self._boxed(left), self._boxed(right)
        return ours == theirs and claim(Structure(one), Structure(other))

    def _boxed(self, side: Structure) -> tuple[sp.Expr, set[Hashable]]:
        """The top over black boxes, and all that acts on other parts of the structure."""
        new: dict[sp.Expr, sp.Expr] = {}
        context: set[Hashable] = set()
        for node in walk(*side.roots):
            new[node] = node
            if isinstance(node, Term) and node.kind in STATIC:
                new[node] = node.with_inputs([new[arg] for arg in node.inputs])
            elif isinstance(node, Term):
                key = self._key(node.kind, [new[arg] for arg in node.inputs])
                new[node] = self.boxes.setdefault(key, sp.Dummy("gate"))
                context.update([key] * is_spare_gate(node))
        for item in (*side.dependencies, *side.restrictions):
            if not is_spare_gate(item):
                context.add(self._key(type(item), [new[arg] for arg in item.inputs]))
        return new[side.top], context

    def _key(self, kind: object, inputs: Sequence[sp.Expr]) -> Hashable:
        return kind, *map(self._first_like, inputs)

    def _first_like(self, term: sp.Expr) -> sp.Expr:
        """The first term met that is equal to this one, among those that share an event with it."""
        if isinstance(term, Copies):
            return Copies(self._first_like(term.body), term.count)
        if term not in self.firsts:
            symbols = term.free_symbols
            earlier = {e: None for symbol in symbols for e in self.firsts_over.get(symbol, ())}
            alike = (e for e in earlier if self.proves(Structure(e), Structure(term)))
            self.firsts[term] = next(alike, term)
            for symbol in symbols if self.firsts[term] is term else ():
                self.firsts_over.setdefault(symbol, []).append(term)
        return self.firsts[term]


def _is_boolean(side: Structure) -> bool:
    operators = (node for node in walk(*side.roots) if isinstance(node, Term))
    plain = all(isinstance(item, gates.Fdep) for item in side.dependencies)
    return plain and not side.restrictions and all(node.kind in STATIC for node in operators)


def with_pdeps_as_in(left: Structure, right: Structure) -> Structure:
    """`right`, with its Pdeps in the order of those in `left` that act on the same events."""
    ours, theirs = ([d for d in s.dependencies if isinstance(d, Pdep)] for s in (left, right))
    order = [pdep_key(item) for item in ours]
    if Counter(order) != Counter(map(pdep_key, theirs)):
        return right
    place = {name: index for index, name in enumerate(order)}
    moved = iter(sorted(theirs, key=lambda item: place[pdep_key(item)]))
    dependencies = (next(moved) if isinstance(d, Pdep) else d for d in right.dependencies)
    return Structure(right.top, tuple(dependencies), right.restrictions)
